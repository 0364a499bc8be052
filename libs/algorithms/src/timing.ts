// Time settings and the weights of kinds of events, which ranking algorithms share. The native core
// applies them.
import type { Params, SearchSpace } from '@tunery/contracts';
import { z } from 'zod';
import * as p from './catalogue/common.ts';
import type { Descriptor, Shape } from './descriptor.ts';

export const days = (description: string) =>
  p.optional(z.number().min(1e-9).max(1e12), description);

const weight = (kind: string) =>
  p.optional(
    z.number().min(1e-6).max(1000),
    `What ${kind} counts for beside a purchase. By default, the same.`,
  );

export const KIND_PARAMS = {
  viewWeight: weight('a view'),
  cartWeight: weight('a cart or a favourite'),
};

export const TIME_PARAMS = {
  halfLifeDays: days("Halve an event's weight every this many days."),
  recency: p.amount(
    0,
    "Divide an event's weight by (1 + the user's later visits) to this power.",
    8,
  ),
  trend: p.amount(
    0,
    "Multiply an item's score by its recent share of users over its usual share, to this power.",
    4,
  ),
  trendDays: days(
    'The half-life of what counts as recent. By default, half the time that the latest tenth of the events took.',
  ),
  ...KIND_PARAMS,
};

/** Adds the time parameters that a descriptor's `time` calls for, unless it declares them itself. */
export function withTime(descriptor: Descriptor): Descriptor {
  const { time, params } = descriptor;
  if (!time) return descriptor;
  const lacks = [
    ...(time.fading === 'own' ? ['halfLifeDays', ...Object.keys(KIND_PARAMS)] : []),
    (time.fading === 'own' || time.noRecency) && 'recency',
  ];
  const added = Object.entries(TIME_PARAMS).filter(
    ([name]) => !lacks.includes(name) && !(name in params.shape),
  );
  const needsOf: Descriptor['needsOf'] = (given) => {
    const cause = added.find(
      ([name]) => name !== 'trendDays' && !(name in KIND_PARAMS) && given[name],
    );
    return { ...(cause && { time: cause[0] }), ...descriptor.needsOf?.(given) };
  };
  return { ...descriptor, params: params.safeExtend(Object.fromEntries(added)), needsOf };
}

/** The native form of a setting's time parameters, if they do anything. */
export function nativeTiming({ time }: Descriptor, params: Params): object | undefined {
  const { halfLifeDays = null, recency = 0, trend = 0, trendDays = null } = params;
  const { viewWeight = null, cartWeight = null } = params;
  const weighs = halfLifeDays || recency || viewWeight || cartWeight;
  if (!time || !(trend || (time.fading !== 'own' && weighs))) return undefined;
  const { learnsUsers = false, logits = false } = time;
  return {
    halfLifeDays,
    recency,
    viewWeight,
    cartWeight,
    trend,
    trendDays,
    learnsUsers,
    logits,
    samples: time.fading === 'sampling',
  };
}

/**
 * The time settings that a study can judge, and where to start. Ranges are in units of the data's
 * own length, but the values are days, so that they mean the same on every window and on the refit.
 */
export function timeSearch(
  descriptor: Descriptor,
  { ordered, time, kinds = {} }: Shape,
): { space: SearchSpace; start: Params } {
  const [space, start]: [SearchSpace, Params] = [{}, {}];
  const search = (name: string, range: SearchSpace[string], value: number): void => {
    if (!descriptor.time || !(name in descriptor.params.shape)) return;
    space[name] = range;
    start[name] = value;
  };
  // Either may say more than a purchase does: an open cart is often the next one.
  for (const [kind, first] of Object.entries(kinds)) {
    search(`${kind}Weight`, p.logarithmic(1 / 16, 16), p.clamp(p.rounded(first), 1 / 16, 16));
  }
  if (ordered) search('recency', p.linear(0, 2), 0.5);
  if (time) {
    const windows = (count: number): number => p.rounded(count * time.windowDays);
    // At four times the data's length, the oldest event has lost only a sixth.
    const longest = p.rounded(4 * Math.max(time.spanDays, 2 * time.windowDays));
    search('halfLifeDays', p.logarithmic(windows(0.5), longest), windows(4));
    search('trend', p.linear(0, 2), 0.5);
    search('trendDays', p.logarithmic(windows(1 / 16), windows(2)), windows(0.5));
  }
  return { space, start };
}
