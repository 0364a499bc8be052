// What is newer than a version, as plain data that a helper process can be given too.
import type { Model } from '@tunery/algorithms';
import {
  closeGaps,
  type Cutoff,
  cutoffOf,
  type EventMeaning,
  isNewTo,
  type StoredEvent,
} from '@tunery/contracts';
import { digestOfUser } from './user-digest.ts';

export type RecentEvent = Pick<
  StoredEvent,
  'seq' | 'item' | 'meaning' | 'value' | 'time' | 'receivedAt'
>;

export interface Recent {
  version: { tags: Record<string, string>; createdAt: number };
  stream: number;
  /** The latest events of the users who are asked about. */
  events: Map<string, RecentEvent[]>;
  /** By the digest of a user's ID, the `seq` at which they were erased. */
  erasures: Map<string, number>;
}

type Subject = Parameters<Model['recommend']>[0];
type Signal = NonNullable<Subject['events']>[number]['signal'];

/** That an item was shown says nothing of the user. */
const SIGNALS: Record<EventMeaning, Signal> = {
  purchase: 'purchase',
  unknown: 'purchase',
  cart: 'cart',
  view: 'view',
  refund: 'against',
  against: 'against',
  impression: undefined,
};

const cutoffs = new WeakMap<object, Cutoff>();

function cutoffFor(model: Model, { version, stream }: Recent): Cutoff {
  if (cutoffs.get(version)?.stream !== stream)
    cutoffs.set(version, cutoffOf(version, stream, model.provenance.until));
  return cutoffs.get(version)!;
}

/** Whether the model still holds a history of this user that has been erased. */
export function isErased(model: Model, recent: Recent, user: string): boolean {
  if (recent.erasures.size === 0) return false;
  return (recent.erasures.get(digestOfUser(user)) ?? 0) > cutoffFor(model, recent).erased;
}

/** Gives a request its user's newer events, and takes an erased user's name off it. */
export function addRecent<Request extends Subject>(
  request: Request,
  model: Model,
  recent: Recent | undefined,
): Request {
  if (!recent || request.user === undefined) return request;
  const user = request.user.normalize();
  const cutoff = cutoffFor(model, recent);
  const newer = (recent.events.get(user) ?? [])
    .filter((event) => SIGNALS[event.meaning] && isNewTo(cutoff, event))
    .sort((a, b) => a.time - b.time);
  const erased = isErased(model, recent, user);
  if (newer.length === 0 && !erased) return request;
  const times = newer.map(({ time }) => time);
  const seconds = closeGaps(times, model.provenance.until);
  const events = newer.map(({ item, meaning, value }, at) => ({
    item,
    signal: SIGNALS[meaning],
    time: seconds[at],
    value: value ?? undefined,
  }));
  return Object.assign({}, request, { user: erased ? undefined : user, events });
}
