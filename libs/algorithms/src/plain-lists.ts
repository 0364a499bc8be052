// The lists that a shop can make without a recommender, and that a winner has to beat.
import type { Params, PlainList } from '@tunery/contracts';
import { rounded } from './catalogue/common.ts';
import type { Shape } from './descriptor.ts';

export function plainLists(
  time: Shape['time'],
): Record<PlainList, { algorithm: string; params: Params }> {
  const windows = (count: number): number | null =>
    time ? rounded(count * time.windowDays) : null;
  const counted = {
    loyalty: 0,
    dueWeight: 0,
    popularityWeight: 0,
    prior: 1e-4,
    recency: 0,
    trend: 0,
  };
  return {
    popular: { algorithm: 'popularity', params: { windowDays: null, halfLifeDays: null } },
    trending: { algorithm: 'popularity', params: { windowDays: null, halfLifeDays: windows(0.5) } },
    again: {
      algorithm: 'repurchase',
      params: { ...counted, halfLifeDays: windows(3), trendDays: windows(0.5) },
    },
  };
}
