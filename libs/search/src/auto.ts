import {
  type Descriptor,
  getAlgorithm,
  listAlgorithms,
  machineMemory,
  plainLists,
  type Shape,
  suits,
} from '@tunery/algorithms';
import { countsRepeats, type Family, InputError, type TuningPlan } from '@tunery/contracts';
import { costOf, startingPointsIn } from './families.ts';
import { type Budget, LARGEST, secondsOf } from './sizing.ts';

/** The share of a timeout that the first trials of all families may take together. */
export const OPENING_SHARE = 0.25;
/** The seconds that they may take when there is no timeout. */
const OPENING_SECONDS = 120;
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

function fitsWhole(family: Family, budget: Budget): boolean {
  const { whole } = budget.shapes;
  const { seconds, bytes } = costOf(family, whole, family.startingPoints[0]!);
  const servable = !getAlgorithm(family.algorithm).costlyQueries || whole.rows <= MOST_ROWS_READ;
  return servable && seconds <= secondsOf(LARGEST.whole, budget) && bytes <= machineMemory() / 2;
}

/**
 * Keeps the families whose first trials fit in memory, in a quarter of the time and in half of the
 * trials. The plain lists get a place first, and then the catalogue's order decides, which lists
 * the dependable algorithms first. One with vectors is always kept.
 */
export function affordable(families: Family[], budget: Budget): Family[] {
  const shape = budget.shapes.searched;
  let seconds = budget.timeout ? OPENING_SHARE * budget.timeout : OPENING_SECONDS;
  const places = Math.max(Math.ceil((budget.trials ?? Infinity) / 2), 2);
  const kept: Family[] = [];
  const listsFirst = families.toSorted((a, b) => Number(!a.plainLists) - Number(!b.plainLists));
  for (const family of listsFirst) {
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
