import { parseMetric } from '@tunery/evaluation';
import { mean } from '@tunery/tuning';
import type { FoldScores } from './racing.ts';

/** As many as the native core deals users into. */
const BLOCKS = 16;
/** Student's t at 97.5%, with 15 degrees of freedom. */
const T = 2.131;

/**
 * Half the 95% interval of a validation score, from how much the blocks of users disagree. A user
 * is in every fold, so each block is first averaged over the folds.
 */
export function marginOf(metric: string, { blocks }: FoldScores): number | undefined {
  const { kind, k } = parseMetric(metric);
  // These are not means over users.
  if (!k || kind === 'coverage' || kind === 'gini') return undefined;
  const means = Array.from({ length: BLOCKS }, (_, block) =>
    mean(blocks.filter((_value, at) => at % BLOCKS === block).map((value) => value ?? NaN)),
  );
  const centre = mean(means);
  const margin = T * Math.sqrt(mean(means.map((value) => (value - centre) ** 2)) / (BLOCKS - 1));
  return Number.isFinite(margin) ? margin : undefined;
}
