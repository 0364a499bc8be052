import { z } from 'zod';
import { CATALOG_OPTIONS } from './catalog-api.ts';
import { aliasSchema, modelNameSchema } from './names.ts';
import { rolloutSettingsSchema } from './rollouts-api.ts';
import { searchOptionsSchema } from './studies-api.ts';
import { GATE_OPTIONS, NEEDS_ROLLOUT, ROLLOUT_OPTIONS } from './tune-options.ts';
import { datasetHashSchema } from './tuning-plan.ts';

export const shortNameSchema = z
  .string()
  .regex(
    /^[a-z0-9]([\w.-]{0,61}[a-z0-9])?$/i,
    'use up to 63 letters, digits, . _ and -, with a letter or digit at each end',
  );

/** A store, database or folder that the operator lets the server reach. */
export interface ConnectionView {
  name: string;
  /** Without its credentials. */
  url: string;
  origin: 'built-in' | 'environment' | 'stored';
}

export const connectionSchema = z.strictObject({
  name: z.string().regex(/^[a-z][a-z0-9_]{0,62}$/, 'use lower-case letters, digits and _'),
  url: z
    .string()
    .max(4000)
    .regex(/^[a-z][\w+]*:\/\//, 'give a URL such as qdrant://host:6333 or file:///data'),
});

/** A connection's name, then a table, collection or file under it. */
export const placeSchema = z
  .string()
  .max(1000)
  .regex(
    /^[a-z][a-z0-9_]*(\/[\p{L}\p{N}_*][\p{L}\p{N}_*=. -]*)+$/u,
    'write it as CONNECTION/NAME, such as lancedb/shop',
  );

export const EVENTS = [
  'registered_model.created',
  'model_version.created',
  'model_version_tag.set',
  'model_version_tag.deleted',
  'model_version_alias.created',
  'model_version_alias.deleted',
  'rollout.started',
  'rollout.ended',
] as const;
export type EventName = (typeof EVENTS)[number];

/** As MLflow shapes it. */
export interface EventData {
  name: string;
  version?: string;
  alias?: string;
  [field: string]: unknown;
}

/** Lets a hook take over a file, table or alias that Tunery did not make. */
const replace = z.boolean().optional();

const hookActionSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('webhook'), url: z.string().max(2000) }),
  z.strictObject({
    type: z.literal('export'),
    to: placeSchema,
    normalize: z.boolean().default(false),
    replace,
  }),
  z.strictObject({
    type: z.literal('batch'),
    to: placeSchema,
    n: z.int().min(1).max(10_000).default(10),
    ...CATALOG_OPTIONS,
    replace,
  }),
]);
export type HookAction = z.output<typeof hookActionSchema>;

export const newHookSchema = z.strictObject({
  name: shortNameSchema,
  action: hookActionSchema,
  events: z.array(z.enum(EVENTS)).min(1).default(['model_version_alias.created']),
  /** Only events of this model. */
  model: modelNameSchema.optional(),
  /** Only events of this alias. */
  alias: aliasSchema.optional(),
  /** Signs a webhook's requests. Never returned. */
  secret: z.string().min(1).max(1000).optional(),
  description: z.string().max(1000).default(''),
  active: z.boolean().default(true),
});
export type NewHook = z.input<typeof newHookSchema>;

export interface HookView {
  id: string;
  name: string;
  action: HookAction;
  events: string[];
  model: string | null;
  alias: string | null;
  signed: boolean;
  description: string;
  active: boolean;
  createdAt: number;
  updatedAt: number;
}

export interface DeliveryView {
  id: number;
  /** The same for every try and redelivery of one event to one hook. */
  eventId: string;
  hook: string;
  event: EventName;
  data: EventData;
  /** `superseded`: it had failed, and a newer version is now to be deployed. */
  state: 'pending' | 'delivered' | 'failed' | 'superseded';
  tries: { at: number; ok: boolean; note: string }[];
  /** When a pending one is tried next. */
  dueAt: number | null;
  createdAt: number;
}

export const promoteSchema = z.strictObject({
  id: z.uuid().optional(),
  version: z.string().regex(/^\d{1,9}$/, 'give a version number'),
  alias: aliasSchema,
  metric: z.string().optional(),
  ...GATE_OPTIONS,
  margin: GATE_OPTIONS.margin.unwrap().default(0.02),
  /** Stored data that neither model has seen. Without it both settings are refitted. */
  test: datasetHashSchema.optional(),
  /** A version that passes starts a rollout with these settings, instead of taking the alias. */
  rollout: rolloutSettingsSchema.optional(),
});
export type PromoteRequest = z.input<typeof promoteSchema>;

/** What the server asks of the worker that runs the gate. */
export const gateJobSchema = promoteSchema.extend({
  model: z.string(),
  holder: z.string().nullable(),
  /** The export hooks that a move of the alias would run, with what each needs of a model. */
  hooks: z
    .array(z.strictObject({ name: z.string(), needs: z.enum(['vectors', 'rules']) }))
    .default([]),
  /** The alias has already moved, so the verdict is only advice. */
  advisory: z.boolean().optional(),
});
export type GateJob = z.output<typeof gateJobSchema>;

export interface Verdict {
  promoted: boolean;
  /** One sentence. */
  reason: string;
  version: string;
  /** Who held the alias before. */
  holder: string | null;
  margin: number;
  /** `a` is the challenger and `b` the holder. */
  comparison: {
    metric: string;
    goal?: string;
    method: string;
    a: number;
    b: number;
    difference: number;
    low: number;
    high: number;
    pValue: number;
    users: number;
  } | null;
  /** Likewise for the vectors that a hook exports, where either side's are a stand-in's. */
  exported?: Verdict['comparison'];
  /** What will go wrong although the version passed, such as a hook that cannot run on it. */
  warnings?: string[];
  /** The rollout that the version passed into. The alias has not moved yet. */
  rollout?: number;
}

export interface AliasMove {
  alias: string;
  cause: 'set' | 'promote' | 'refuse' | 'rollback' | 'delete';
  version: string | null;
  previous: string | null;
  verdict: Verdict | null;
  undone: boolean;
  at: number;
}

/** As the source of a refresh: the holder's dataset, and the model's events since. */
export const OWN_EVENTS = 'events/*';

export const newScheduleSchema = z
  .strictObject({
    name: shortNameSchema,
    cron: z.string().max(200),
    timezone: z.string().max(100).default('UTC'),
    source: placeSchema,
    /** Refits the holder's settings instead of tuning. The source may then be `OWN_EVENTS`. */
    refresh: z.boolean().optional(),
    /** The reader's options. */
    read: z.record(z.string(), z.unknown()).default({}),
    /** Runs a tracked job of this kind on the data, instead of tuning. */
    job: z
      .strictObject({ kind: z.string(), options: z.record(z.string(), z.unknown()).default({}) })
      .optional(),
    tune: searchOptionsSchema.default({}),
    model: modelNameSchema.optional(),
    /** Moved only through the promotion gate. */
    alias: aliasSchema.optional(),
    ...ROLLOUT_OPTIONS,
    ...GATE_OPTIONS,
    margin: promoteSchema.shape.margin,
  })
  .refine(...NEEDS_ROLLOUT);
export type NewSchedule = z.input<typeof newScheduleSchema>;
export type Schedule = z.output<typeof newScheduleSchema>;

export const readsEvents = ({ refresh, source }: Schedule): boolean =>
  refresh === true && source === OWN_EVENTS;

export interface ScheduleRun {
  id: number;
  state: 'reading' | 'tuning' | 'working' | 'done' | 'failed';
  study: string | null;
  jobId: string | null;
  note: string | null;
  startedAt: number;
}

export interface ScheduleView extends Schedule {
  nextAt: number;
  /** Newest first. */
  runs: ScheduleRun[];
}
