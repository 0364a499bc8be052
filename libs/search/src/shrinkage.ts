// A model of a broken extract can score well on what little it has, so coverage is checked apart.
import type { Model } from '@tunery/algorithms';
import type { CallOptions } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { eventsAfter, timelineOf } from '@tunery/evaluation';

/** The latest share of a holder's events, whose users and items count as active. */
const RECENT_SHARE = 0.1;
/** Ordinary turnover stays far below this. */
const MOST_LACKING = 0.5;

export interface Shortfall {
  of: 'users' | 'items';
  lacking: number;
  active: number;
}

async function recentPart(data: Dataset, call: CallOptions): Promise<Dataset> {
  const timeline = await timelineOf(data, [RECENT_SHARE], call);
  if (!timeline || timeline.positions) return data;
  const recent = await eventsAfter(data, timeline.cuts[0]!, call);
  // Coarse times can put the whole of that share at the last moment.
  return recent.rows > 0 ? recent : data;
}

/**
 * Which of the holder's recently active users and items the challenger lacks over half of. Without
 * the holder's data, all that it knows count as active. Sessions and baskets are not expected again.
 */
export async function shortfallsOf(
  challenger: Model,
  holder: { model: Model; dataset: Dataset | undefined },
  call: CallOptions,
): Promise<Shortfall[]> {
  const { model, dataset } = holder;
  const recent = dataset && (await recentPart(dataset, call)).table;
  const hasUsers = (model.goal === 'new' || model.goal === 'any') && (dataset?.has('user') ?? true);
  const shortfall = (of: Shortfall['of'], active: string[], own: string[]): Shortfall => {
    const known = new Set(own);
    return { of, lacking: active.filter((id) => !known.has(id)).length, active: active.length };
  };
  return [
    ...(hasUsers ? [shortfall('users', (recent ?? model).userIds(), challenger.userIds())] : []),
    shortfall('items', (recent ?? model).itemIds(), challenger.itemIds()),
  ].filter(({ lacking, active }) => lacking > MOST_LACKING * active);
}
