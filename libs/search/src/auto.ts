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

/** The share of a timeout that the first trials of all families may take together. */
export const OPENING_SHARE = 0.25;
/** The seconds that they may take when there is no timeout. */
const OPENING_SECONDS = 120;

/** The single models that the data and the metric allow. */
export function suitableAlgorithms(shape: Shape, metricKind: string): string[] {
  const fits = ({ capabilities }: Descriptor): boolean => {
    if (metricKind === 'rmse' || metricKind === 'mae') return capabilities.includes('rating');
    if (metricKind === 'logLoss' || metricKind === 'auc')
      return capabilities.includes('probability');
    return !capabilities.includes('rating');
  };
  return listAlgorithms()
    .filter(
      (descriptor) =>
        descriptor.kind !== 'composite' && descriptor.kind !== 'patterns' && fits(descriptor),
    )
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
}

/**
 * Keeps the families whose first trials fit in memory, in a quarter of the time and in half of the
 * trials. The plain lists get a place first, and then the catalogue's order decides, which lists
 * the dependable algorithms first. One with vectors is always kept.
 */
export function affordable(families: Family[], shape: Shape, budget: Budget): Family[] {
  const memory = machineMemory() / 2;
  let seconds = budget.timeout ? OPENING_SHARE * budget.timeout : OPENING_SECONDS;
  const places = Math.max(Math.ceil((budget.trials ?? Infinity) / 2), 2);
  const kept: Family[] = [];
  const listsFirst = families.toSorted((a, b) => Number(!a.plainLists) - Number(!b.plainLists));
  for (const family of listsFirst) {
    const cost = costOf(family, shape, family.startingPoints[0]!);
    const opening = cost.seconds * budget.folds;
    // One costly family must not crowd out all the others.
    if (kept.length > 0 && (cost.bytes > memory || opening > seconds / 2)) continue;
    if (kept.push(family) === places) break;
    seconds -= opening;
  }
  const standIn = families.find(({ algorithm }) => algorithm === USUAL_STAND_IN);
  const lacksVectors = !kept.some(({ algorithm }) => hasVectors(algorithm));
  return standIn && lacksVectors ? [...kept, standIn] : kept;
}
