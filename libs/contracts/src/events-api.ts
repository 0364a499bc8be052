// What a deployed model is told of its users, and the refit that takes it in.
import { z } from 'zod';
import { aliasSchema } from './names.ts';
import { GATE_OPTIONS, NEEDS_ROLLOUT, ROLLOUT_OPTIONS } from './tune-options.ts';

export const MAX_EVENTS = 1000;
export const MAX_PAGE = 10_000;
/** An ID must fit an index entry. */
export const MAX_ID_LENGTH = 256;

const id = z.union([z.string().min(1).max(MAX_ID_LENGTH), z.int()]);
const time = z.union(
  [z.number().min(0), z.iso.datetime({ offset: true, local: true }), z.iso.date()],
  'give a time such as 2026-03-01T09:30:00Z, or seconds or milliseconds since 1970',
);

const eventSchema = z
  .strictObject({
    user: id.nullish(),
    /** Stands in for `user`, for a visitor who is not signed in. */
    session: id.nullish(),
    item: id,
    /** Its kind, in the words that a log would use. Without one it is a purchase. */
    event: z.string().min(1).max(100).nullish(),
    value: z.number().min(-1e15).max(1e15).nullish(),
    /** Now, by default. */
    time: time.nullish(),
    /** The same one twice counts once. */
    id: id.nullish(),
    /** The `request` of the answer that led to it. */
    request: z.string().max(MAX_ID_LENGTH).nullish(),
  })
  .refine(({ user, session }) => (user ?? session ?? null) !== null, 'give a user or a session');
export type EventInput = z.input<typeof eventSchema>;

export const sendEventsSchema = z.strictObject({
  events: z.array(eventSchema).min(1).max(MAX_EVENTS),
});

export interface EventReceipt {
  stored: number;
  /** Those whose `id` had been stored before. */
  duplicates: number;
  /** Those for items that the model does not know. They are stored too. */
  unknownItems: number;
  /** Those from the future, which were given the present time. */
  futureTimes: number;
}

export type EventMeaning =
  | 'purchase'
  | 'cart'
  | 'view'
  | 'impression'
  | 'unknown'
  | 'refund'
  | 'against';

/** Times are milliseconds since 1970. */
export interface StoredEvent {
  /** Rises in the order in which a model's events were committed. */
  seq: number;
  /** The session, if no user was given. */
  user: string;
  session: string | null;
  item: string;
  event: string | null;
  /** What the kind was taken for. */
  meaning: EventMeaning;
  value: number | null;
  time: number;
  id: string | null;
  request: string | null;
  receivedAt: number;
}

export type RecentEvent = Pick<
  StoredEvent,
  'seq' | 'item' | 'meaning' | 'value' | 'time' | 'receivedAt'
>;

/** What a server knows of one user. A model that has had no event has 0 for `stream`. */
export interface UserHistory {
  stream: number;
  events: RecentEvent[];
  /** The `seq` at which they were erased, or 0. */
  erasedAt: number;
}

/** How many rows went with a user. */
export interface Erased {
  events: number;
  impressions: number;
}

export const refreshSchema = z
  .strictObject({
    id: z.uuid().optional(),
    /** The alias or number of the version whose settings are refitted. */
    from: z.string().max(255).optional(),
    /** A stored dataset to fit on, in place of the version's own and the events since. */
    dataset: z.string().optional(),
    promote: aliasSchema.optional(),
    ...ROLLOUT_OPTIONS,
    ...GATE_OPTIONS,
  })
  .refine(({ promote, rollout }) => !(promote && rollout), 'give promote or rollout, not both')
  .refine(...NEEDS_ROLLOUT);
export type RefreshRequest = z.input<typeof refreshSchema>;

/** What the server asks of the worker that refits. */
export interface RefreshJob {
  model: string;
  from: string;
  /** Whether the job's dataset is the version's own, to which the events since are joined. */
  join: boolean;
  /** The model's events as they stood when the job was made. */
  stream: { id: number; position: number };
  request: RefreshRequest;
}

export interface RefreshResult {
  name: string;
  version: string;
  from: string;
  /** The hash of what it was fitted on. */
  dataset: string;
  /** How many events were added to the earlier dataset. */
  events: number;
  /** The job whose result is the gate's verdict, if that was asked for. */
  gateJob?: string;
}
