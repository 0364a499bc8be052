import type { TrialRecord } from '@tunery/contracts';
import { mean, signedRankP } from '@tunery/tuning';
import type { Curve } from './checkpoints.ts';

/** What a trial keeps so that later ones can race it. Higher is always better. */
export interface FoldScores {
  /** The first objective on each fold so far. */
  folds: number[];
  /** The same on fixed blocks of users, fold after fold; null for an empty block. */
  blocks: (number | null)[];
  curve?: Curve;
}

/** The trial attribute that holds them. Stored studies fix its spelling. */
export const FOLD_SCORES = 'laps';

/** Lenient on purpose: a wrongly pruned trial costs little, since it was close behind at best. */
const P_THRESHOLD = 0.1;
/** For choosing a winner over a simpler one. */
export const P_BEATS = 0.05;

export const foldScoresOf = (trial: TrialRecord | undefined): FoldScores | undefined =>
  trial?.attributes[FOLD_SCORES] as FoldScores | undefined;

/** How far behind its incumbent a trial is, if a paired signed-rank test says that it is behind. */
export function significantGap(
  own: FoldScores,
  incumbent: FoldScores,
  threshold = P_THRESHOLD,
): number | undefined {
  const behind = mean(own.folds.map((value, fold) => incumbent.folds[fold]! - value));
  const gaps = own.blocks.flatMap((value, block) => {
    const theirs = incumbent.blocks[block];
    return value === null || theirs == null ? [] : [theirs - value];
  });
  return behind > 0 && signedRankP(gaps) < threshold ? behind : undefined;
}
