import type { TrialRecord } from '@tunery/contracts';
import { mean, signedRankP } from '@tunery/tuning';
import type { Curve } from './checkpoints.ts';

/** What a trial keeps so that later ones can race it. Higher is always better. */
export interface Laps {
  /** The first objective on each fold so far. */
  folds: number[];
  /** The same on fixed blocks of users, fold after fold; null for an empty block. */
  blocks: (number | null)[];
  curve?: Curve;
}

const P_THRESHOLD = 0.1;

export const lapsOf = (trial: TrialRecord | undefined): Laps | undefined =>
  trial?.attributes.laps as Laps | undefined;

/** How far behind its rival a trial is, if a paired signed-rank test says that it is behind. */
export function deficit(own: Laps, rival: Laps): number | undefined {
  const behind = mean(own.folds.map((value, fold) => rival.folds[fold]! - value));
  const gaps = own.blocks.flatMap((value, block) => {
    const theirs = rival.blocks[block];
    return value === null || theirs == null ? [] : [theirs - value];
  });
  return behind > 0 && signedRankP(gaps) < P_THRESHOLD ? behind : undefined;
}
