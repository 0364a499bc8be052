import { normalTail } from './normal.ts';

/**
 * Wilcoxon's one-sided p-value for "the differences lean above zero". Zeros split their ranks
 * between the signs. Exact up to 50 pairs (13 with ties or zeros), then normal, as in SciPy.
 */
export function signedRankP(differences: readonly number[]): number {
  const sorted = differences.toSorted((a, b) => Math.abs(a) - Math.abs(b));
  const n = sorted.length;
  // Ranks are doubled, so that the mean rank of a tie is a whole number.
  const signedRanks: number[] = [];
  let positive = 0;
  let zero = 0;
  let tieTerm = 0;
  for (let start = 0, end = 0; start < n; start = end) {
    do end++;
    while (end < n && Math.abs(sorted[end]!) === Math.abs(sorted[start]!));
    const rank = start + end + 1;
    tieTerm += (end - start) ** 3 - (end - start);
    for (const difference of sorted.slice(start, end)) {
      if (difference === 0) zero += rank;
      else signedRanks.push(rank);
      if (difference > 0) positive += rank;
    }
  }

  if (n > (tieTerm > 0 || zero > 0 ? 13 : 50)) {
    const variance = (n * (n + 1) * (2 * n + 1) - tieTerm / 2) / 24;
    return normalTail(((positive + zero / 2) / 2 - (n * (n + 1)) / 4) / Math.sqrt(variance));
  }
  const ways = new Float64Array(n * (n + 1) + 1);
  ways[0] = 1;
  for (const rank of signedRanks) {
    for (let sum = ways.length - 1; sum >= rank; sum--) ways[sum]! += ways[sum - rank]!;
  }
  return ways.subarray(positive).reduce((a, b) => a + b, 0) / 2 ** signedRanks.length;
}

export function mean(values: readonly number[]): number {
  return values.reduce((a, b) => a + b, 0) / values.length;
}
