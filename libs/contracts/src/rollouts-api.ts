// An experiment on live traffic, between an alias's holder and a challenger.
import { z } from 'zod';
import { aliasSchema, modelNameSchema } from './names.ts';
import { parseInput } from './parse-input.ts';
import { type OptionsOf, ROLLOUT_OPTIONS } from './tune-options.ts';

const DAY = 86_400;

export const rolloutSettingsSchema = z.strictObject({
  /** The challenger's share of the users. */
  share: ROLLOUT_OPTIONS.share.unwrap().default(0.1),
  metric: ROLLOUT_OPTIONS.rolloutMetric.unwrap().default('conversion'),
  /** The kind that counts. By default purchases, or for `ctr` any that shows interest. */
  event: ROLLOUT_OPTIONS.rolloutEvent,
  /** Seconds from a user's first list, in which their events count. */
  within: ROLLOUT_OPTIONS.within.unwrap().default(DAY),
  /** Lets a win move the alias, and a loss or errors end the rollout. */
  auto: z.boolean().default(false),
  /** For `value`, the most that one user counts for. By default it is taken from the first buyers. */
  cap: z.number().positive().optional(),
  /** Seconds after the first users' time has passed, at which it ends undecided. */
  timeout: z
    .number()
    .positive()
    .max(365 * DAY)
    .default(28 * DAY),
});
export type RolloutSettings = z.output<typeof rolloutSettingsSchema>;

export const newRolloutSchema = z.strictObject({
  model: modelNameSchema,
  alias: aliasSchema.default('champion'),
  challenger: z.union(
    [z.string().regex(/^\d{1,9}$/), z.int().min(1).max(999_999_999)],
    'give a version number',
  ),
  ...rolloutSettingsSchema.shape,
});
export type NewRollout = z.input<typeof newRolloutSchema>;

/** The settings of the rollout that `tune`, a refresh or a schedule ends in, if it asks for one. */
export function rolloutAfter({
  rollout,
  share,
  rolloutMetric: metric,
  rolloutEvent: event,
  within,
}: OptionsOf<typeof ROLLOUT_OPTIONS>): RolloutSettings | undefined {
  if (!rollout) return undefined;
  return parseInput(rolloutSettingsSchema, { share, metric, event, within, auto: true }, 'rollout');
}

export interface Estimate {
  estimate: number;
  low: number;
  high: number;
}

export interface RolloutSide {
  version: string;
  /** Those who have had a list. */
  users: number;
  /** Those of them whose time has passed. Only they are in `mean`. */
  settled: number;
  mean: number | null;
  requests: number;
  /** Requests that it failed, and that the holder answered in its place. */
  errors: number;
}

export interface Rollout extends RolloutSettings {
  id: number;
  model: string;
  alias: string;
  /** `won` and `lost` are said of the challenger. `superseded`: something else moved the alias. */
  state: 'running' | 'won' | 'lost' | 'failed' | 'undecided' | 'stopped' | 'superseded';
  /** What happened or what to do, in one sentence. */
  advice: string;
  /** The side that is shown to be better, if one is. */
  leader: 'holder' | 'challenger' | null;
  holder: RolloutSide;
  challenger: RolloutSide;
  /** The challenger's mean less the holder's, with a 95% interval that is valid at every look. */
  difference: Estimate | null;
  /** The same, as a share of the holder's mean. */
  lift: Estimate | null;
  /** How many more users must settle for a decision, if the difference stays as it is. */
  usersNeeded: number | null;
  /** The split has strayed from its share, which blocks a decision. */
  skewed: boolean;
  /** The scores before it began: from the gate, or else from each version's own study. */
  offline: {
    metric: string;
    source: 'gate' | 'studies';
    holder: number;
    challenger: number;
  } | null;
  /** The lift so far, oldest first. A list of rollouts leaves these out. */
  looks: (Estimate & { at: number; users: number })[];
  runId: string;
  startedAt: number;
  endedAt: number | null;
}

/** A list that a user was given during a rollout. */
export interface Impression {
  user: string;
  time: number;
  request: string;
  version: string;
  items: string[];
}
