// Intervals that hold at every look at once. They invert the normal-mixture likelihood ratio of
// Robbins (1970), with the variance estimated from the data, and so hold asymptotically.
import type { Estimate } from '@tunery/contracts';

const ALPHA = 0.05;
/** The mixture's spread, as a share of the mean. The interval is tightest for lifts of this order. */
const LIKELY_LIFT = 0.2;
/** On each side, before a variance is trusted. */
const LEAST_USERS = 30;
const SKEW_ALPHA = 0.001;
/** The mixture's spread for the split, in standard deviations of one user's side. */
const LIKELY_SKEW = 0.1;
const MOST_GROWTH = 1000;

export interface Sums {
  users: number;
  sum: number;
  squares: number;
}

/** The holder's, then the challenger's. */
export type Sides = [Sums, Sums];

/** How far an estimate with this variance may stray, when true values are mixed with this `spread`. */
function halfWidth(variance: number, spread: number, alpha: number): number {
  const information = spread ** 2 / variance;
  return Math.sqrt(variance * (1 + 1 / information) * Math.log((1 + information) / alpha ** 2));
}

const varianceOf = ({ users, sum, squares }: Sums): number =>
  (squares - sum ** 2 / users) / (users - 1);

function momentsOf([a, b]: Sides): { estimate: number; variance: number; spread: number } | null {
  if (Math.min(a.users, b.users) < LEAST_USERS) return null;
  const all = { users: a.users + b.users, sum: a.sum + b.sum, squares: a.squares + b.squares };
  // A small side that has had few conversions by chance would understate its own variance.
  const variance = Math.max(
    varianceOf(a) / a.users + varianceOf(b) / b.users,
    varianceOf(all) * (1 / a.users + 1 / b.users),
  );
  const spread = (LIKELY_LIFT * all.sum) / all.users;
  // Equal outcomes leave only rounding.
  if (!(variance > 1e-15 * spread ** 2)) return null;
  return { estimate: b.sum / b.users - a.sum / a.users, variance, spread };
}

/** The challenger's mean less the holder's. Null while there is too little to go on. */
export function differenceOf(sides: Sides): Estimate | null {
  const moments = momentsOf(sides);
  if (!moments) return null;
  const { estimate, variance, spread } = moments;
  const half = halfWidth(variance, spread, ALPHA);
  return { estimate, low: estimate - half, high: estimate + half };
}

/** How many more users would shrink the interval off zero, if the means stayed as they are. */
export function usersNeeded(sides: Sides): number | null {
  const moments = momentsOf(sides);
  if (!moments) return null;
  const { estimate, variance, spread } = moments;
  for (let growth = 1; growth < MOST_GROWTH; growth *= 1.02) {
    if (halfWidth(variance / growth, spread, ALPHA) < Math.abs(estimate))
      return Number(Math.ceil((growth - 1) * (sides[0].users + sides[1].users)).toPrecision(2));
  }
  return null;
}

/** Whether the challenger's part of the users is further from its share than chance explains. */
export function isSkewed([holder, challenger]: [number, number], share: number): boolean {
  const [users, each] = [holder + challenger, share * (1 - share)];
  if (users * each < 10) return false;
  const half = halfWidth(each / users, LIKELY_SKEW * Math.sqrt(each), SKEW_ALPHA);
  return Math.abs(challenger / users - share) > half;
}
