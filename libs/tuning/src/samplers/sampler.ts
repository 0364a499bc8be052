import type { Direction, Distribution, ParamValue, TrialRecord } from '@tunery/contracts';
import type { Random } from '../math/random.ts';

export interface SamplingContext {
  number: number;
  /** The other trials to learn from, by rising number. */
  history: readonly TrialRecord[];
  directions: readonly Direction[];
  /** This trial's own stream, so a draw depends only on the seed, the number and the history. */
  random: Random;
  /** The values the trial has taken so far. */
  chosen: ReadonlyMap<string, ParamValue>;
}

/** Values for one parameter, most wanted first. The trial takes the first that is not a repeat. */
export type Proposer = (name: string, distribution: Distribution) => Iterable<ParamValue>;

export interface Sampler {
  begin(context: SamplingContext): Proposer;
  /** The part of a distribution that this sampler draws from, when not all of it. */
  narrow?(distribution: Distribution): Distribution;
}
