import {
  type Descriptor,
  getAlgorithm,
  listAlgorithms,
  machineMemory,
  plainLists,
  type Shape,
  suits,
} from '@tunery/algorithms';
import {
  countsRepeats,
  type Family,
  InputError,
  type Params,
  type TuningPlan,
} from '@tunery/contracts';
import { costOf, startingPointsIn } from './families.ts';

/** The share of a timeout that the first trials of all families may take together. */
export const OPENING_SHARE = 0.25;
/** The seconds that they may take when there is no timeout. */
const OPENING_SECONDS = 120;
/** The share of a timeout that one family's first trial is sized to, and its seconds without one. */
const SHOWING = { share: 0.05, seconds: 3 };
/** The share of a timeout that one fit on all the data may take, and its seconds without one. */
const WHOLE_FIT = { share: 0.3, seconds: 600 };
/** Beyond this many rows, a query that reads much of them is too slow to serve. */
const MOST_ROWS_READ = 5e6;

/** Pairs within baskets, which no other family counts. Longer rules can run to millions. */
export const RULES = { algorithm: 'rules', params: { maxLength: 2 } };

/** The single models that the data and the metric allow. */
export function suitableAlgorithms(shape: Shape, metricKind: string): string[] {
  const fits = ({ capabilities }: Descriptor): boolean => {
    if (metricKind === 'rmse' || metricKind === 'mae') return capabilities.includes('rating');
    if (metricKind === 'logLoss' || metricKind === 'auc')
      return capabilities.includes('probability');
    return !capabilities.includes('rating');
  };
  const hasBaskets =
    shape.goal === 'cart' || (shape.baskets > shape.users && shape.rows > 2 * shape.baskets);
  return listAlgorithms()
    .filter(({ name, kind }) => (name === RULES.algorithm ? hasBaskets : kind !== 'patterns'))
    .filter((descriptor) => descriptor.kind !== 'composite' && fits(descriptor))
    .filter(({ kind }) => kind !== 'repeats' || countsRepeats(shape.goal ?? 'new'))
    .map(({ name }) => name)
    .filter((name) => suits(name, shape));
}

/** It fits any data, and its vectors serve new users too. */
export const USUAL_STAND_IN = 'als';

export const hasVectors = (algorithm: string): boolean =>
  getAlgorithm(algorithm).capabilities.includes('vectors');

/** Under `auto` an algorithm that falls short is left out, and otherwise it is refused. */
export function meetsRequirements(
  algorithm: string,
  required: TuningPlan['require'],
  auto: boolean,
): boolean {
  if (!required?.includes('vectors') || hasVectors(algorithm)) return true;
  if (auto) return false;
  const able = listAlgorithms()
    .map(({ name }) => name)
    .filter(hasVectors);
  throw new InputError(
    `${algorithm} has no vectors, and they are required. Choose from: ${able.join(', ')}.`,
  );
}

/** Puts the plain lists that a family can make before its own starting points. */
export function withPlainLists(family: Family, time: TuningPlan['time']): Family {
  const { trending, popular, again } = plainLists(time);
  const own = [trending, popular, again].filter(({ algorithm }) => algorithm === family.algorithm);
  if (own.length === 0) return family;
  const lists = startingPointsIn(
    family.space,
    own.map(({ params }) => params),
  );
  return {
    ...family,
    plainLists: lists.length,
    startingPoints: startingPointsIn(family.space, [...lists, ...family.startingPoints]),
  };
}

export interface Budget {
  trials: number | undefined;
  timeout: number | undefined;
  folds: number;
  /** What the trials see, and all the data. */
  shapes: { searched: Shape; whole: Shape };
}

/** A family is judged by its first trial, so that one is as large as these seconds allow. */
function atItsSize(family: Family, shape: Shape, seconds: number): Family {
  const cost = (point: Params): number => costOf(family, shape, point).seconds;
  const [first, ...rest] = family.startingPoints;
  const [largest] = rest
    .filter((point) => cost(point) >= 2 * cost(first!) && cost(point) <= seconds)
    .sort((a, b) => cost(b) - cost(a));
  if (!largest || family.plainLists) return family;
  const others = family.startingPoints.filter((point) => point !== largest);
  return { ...family, startingPoints: [largest, ...others] };
}

function fitsWhole(family: Family, { shapes: { whole }, timeout }: Budget): boolean {
  const { seconds, bytes } = costOf(family, whole, family.startingPoints[0]!);
  const servable = !getAlgorithm(family.algorithm).costlyQueries || whole.rows <= MOST_ROWS_READ;
  const most = timeout ? WHOLE_FIT.share * timeout : WHOLE_FIT.seconds;
  return servable && seconds <= most && bytes <= machineMemory() / 2;
}

/**
 * Keeps the families whose first trials fit in memory, in a quarter of the time and in half of the
 * trials. The plain lists get a place first, and then the catalogue's order decides, which lists
 * the dependable algorithms first. One with vectors is always kept.
 */
export function affordable(families: Family[], budget: Budget): Family[] {
  const { searched: shape, whole } = budget.shapes;
  // The setting may have to be refitted on all the data.
  const showing =
    ((budget.timeout ? SHOWING.share * budget.timeout : SHOWING.seconds) / budget.folds) *
    (shape.rows / whole.rows);
  let seconds = budget.timeout ? OPENING_SHARE * budget.timeout : OPENING_SECONDS;
  const places = Math.max(Math.ceil((budget.trials ?? Infinity) / 2), 2);
  const kept: Family[] = [];
  const listsFirst = families.toSorted((a, b) => Number(!a.plainLists) - Number(!b.plainLists));
  for (const family of listsFirst.map((one) => atItsSize(one, shape, showing))) {
    const opening = costOf(family, shape, family.startingPoints[0]!).seconds * budget.folds;
    const { replaces } = getAlgorithm(family.algorithm);
    if (kept.some(({ algorithm }) => algorithm === replaces)) continue;
    // One costly family must not crowd out all the others.
    if (kept.length > 0 && (!fitsWhole(family, budget) || opening > seconds / 2)) continue;
    if (kept.push(family) === places) break;
    seconds -= opening;
  }
  const standIn = families.find(({ algorithm }) => algorithm === USUAL_STAND_IN);
  const lacksVectors = !kept.some(({ algorithm }) => hasVectors(algorithm));
  return standIn && lacksVectors ? [...kept, standIn] : kept;
}

/** Reading, cutting and storing the data, and testing the plain lists. */
const SECONDS_PER_ROW = 1e-6;

/** Says so if even the cheapest trial, with its test and refit, will overrun the timeout. */
export function overrunWarning(families: Family[], budget: Budget): string | undefined {
  const { timeout = Infinity, folds, shapes } = budget;
  const needs = families.map((family) => {
    const on = (shape: Shape): number => costOf(family, shape, family.startingPoints[0]!).seconds;
    return folds * on(shapes.searched) + 2 * on(shapes.whole);
  });
  const seconds = Math.ceil(Math.min(...needs) + SECONDS_PER_ROW * shapes.whole.rows);
  return seconds > Math.max(timeout, 1)
    ? `One trial with its test and refit needs about ${seconds} s on this data, and the timeout is ${timeout} s. That trial will be finished all the same.`
    : undefined;
}
