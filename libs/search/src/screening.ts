// The cost of a study follows the question and not the data: on large data the search runs on some
// of the users, and only its finalists see them all.
import { getAlgorithm, type Shape } from '@tunery/algorithms';
import type { Candidate, Params, Protocol, TuningPlan } from '@tunery/contracts';
import { percent } from '@tunery/evaluation';

/** The rows that a search takes for each second of its timeout, at the least, and without one. */
const ROWS = { perSecond: 12_000, least: 1e6, untimed: 3e6 };
/** A larger share would save too little to be worth a second size. */
const LARGEST_SHARE = 0.5;
const FEWEST_USERS = 20_000;
/** Likewise, the users that the test scores. At the least, a mean is good to about 2%. */
const TESTED = { perSecond: 100, least: 20_000, untimed: 100_000 };

export interface Sizing {
  timeout: number | undefined;
  sampling: boolean;
  /** A file of test data is always scored whole. */
  testIsAside: boolean;
}

const allowed = (limits: typeof ROWS, timeout: number | undefined): number =>
  timeout ? Math.max(limits.least, Math.round(limits.perSecond * timeout)) : limits.untimed;

/** The protocol with the samples that this data calls for. A named split is never sampled. */
export function sized(protocol: Protocol, { rows, users }: Shape, sizing: Sizing): Protocol {
  const { sample: _sample, ...everyone } = protocol;
  if (!sizing.sampling || !protocol.automatic) return everyone;
  const share = Math.max(allowed(ROWS, sizing.timeout) / rows, FEWEST_USERS / users);
  const screen = Number(share.toPrecision(2));
  const testSample = allowed(TESTED, sizing.timeout);
  const byUser = protocol.goal === 'new' || protocol.goal === 'any';
  const cases = byUser ? users : rows * protocol.testShare;
  const note = `The data is large, so trials use a random ${percent(screen)} of the users. The winner is tested and refitted on them all; --no-sampling does that for every trial.`;
  return {
    ...protocol,
    ...(sizing.testIsAside && cases > testSample && { testSample }),
    ...(screen <= LARGEST_SHARE && { screen, notes: [...protocol.notes, note] }),
  };
}

/** About what the search will see of data of this shape. */
export function screenedShape(shape: Shape, { screen = 1 }: Protocol): Shape {
  const part = (count: number): number => Math.round(screen * count);
  return {
    ...shape,
    rows: part(shape.rows),
    users: part(shape.users),
    baskets: part(shape.baskets),
  };
}

/** A setting that was found on some of the users, with its penalties moved to suit them all. */
export function grown<Found extends Pick<Candidate, 'algorithm' | 'params'>>(
  plan: TuningPlan,
  found: Found,
  shapes: { searched: Shape; whole: Shape },
): Found {
  if (!plan.protocol?.screen) return found;
  const params: Params = { ...found.params };
  for (const [key, value] of Object.entries(params)) {
    const [name, owner = found.algorithm] = key.split('.').toReversed();
    if (name !== 'regularization' || typeof value !== 'number') continue;
    const { penalty } = getAlgorithm(owner);
    const family = plan.families.find(({ algorithm }) => algorithm === owner);
    if (penalty && family && name in family.space)
      params[key] = (value * penalty(shapes.whole)) / penalty(shapes.searched);
  }
  return { ...found, params };
}
