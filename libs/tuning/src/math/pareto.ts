/** Losses, one per objective: lower is better. */
export type Point = readonly number[];

function dominates(a: Point, b: Point): boolean {
  let better = false;
  for (let i = 0; i < a.length; i++) {
    if (a[i]! > b[i]!) return false;
    if (a[i]! < b[i]!) better = true;
  }
  return better;
}

function lexical(a: Point, b: Point): number {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return a[i]! - b[i]!;
  return 0;
}

/** The entries that no other beats on every objective, ordered by the first. */
export function paretoFront<T>(entries: readonly T[], pointOf: (entry: T) => Point): T[] {
  const sorted = entries
    .map((entry) => ({ entry, point: pointOf(entry) }))
    .sort((a, b) => lexical(a.point, b.point));
  const front: typeof sorted = [];
  for (const next of sorted) {
    if (!front.findLast((kept) => dominates(kept.point, next.point))) front.push(next);
  }
  return front.map(({ entry }) => entry);
}

const box = (point: Point, reference: Point): number =>
  point.reduce((volume, value, i) => volume * (reference[i]! - value), 1);

/** The volume that `point` adds to `others` (the WFG recursion). */
function exclusiveVolume(point: Point, others: readonly Point[], reference: Point): number {
  const shared = others.map((other) => other.map((value, i) => Math.max(value, point[i]!)));
  return box(point, reference) - hypervolume(shared, reference);
}

/** The volume dominated by the points, up to a reference that is worse than all of them. */
export function hypervolume(points: readonly Point[], reference: Point): number {
  const front = paretoFront(points, (point) => point).filter(
    (point, i, all) => i === 0 || lexical(point, all[i - 1]!) !== 0,
  );
  return front.reduce((volume, point, i) => {
    if (reference.length !== 2) {
      return volume + exclusiveVolume(point, front.slice(i + 1), reference);
    }
    return volume + (reference[0]! - point[0]!) * ((front[i - 1] ?? reference)[1]! - point[1]!);
  }, 0);
}

/** Greedily picks `count` entries of one front for the largest hypervolume. */
function spreadSubset<T>(front: readonly T[], pointOf: (entry: T) => Point, count: number): T[] {
  const points = front.map(pointOf);
  const reference = points[0]!.map((_, i) => {
    const worst = points.reduce((most, point) => Math.max(most, point[i]!), -Infinity);
    return Math.max(1.1 * worst, 0.9 * worst) || 1e-12;
  });
  // A gain only shrinks as points are chosen, so a stale gain is an upper bound.
  const open = front.map((entry, i) => ({ entry, point: points[i]!, gain: Infinity }));
  const chosen: typeof open = [];
  while (chosen.length < count) {
    const taken = chosen.map(({ point }) => point);
    let best = 0;
    for (const [i, option] of open.entries()) {
      if (i > 0 && option.gain <= open[best]!.gain) break;
      option.gain = exclusiveVolume(option.point, taken, reference);
      if (option.gain > open[best]!.gain) best = i;
    }
    chosen.push(...open.splice(best, 1));
    open.sort((a, b) => b.gain - a.gain || 0);
  }
  return chosen.map(({ entry }) => entry);
}

/** Whole fronts while they fit, then the best-spread part of the next. */
export function bestByFronts<T>(
  entries: readonly T[],
  pointOf: (entry: T) => Point,
  count: number,
): T[] {
  const chosen: T[] = [];
  let left = entries;
  while (chosen.length < count && left.length > 0) {
    const front = paretoFront(left, pointOf);
    const room = count - chosen.length;
    chosen.push(...(front.length <= room ? front : spreadSubset(front, pointOf, room)));
    const taken = new Set(front);
    left = left.filter((entry) => !taken.has(entry));
  }
  return chosen;
}
