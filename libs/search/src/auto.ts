import {
  type Descriptor,
  listAlgorithms,
  machineMemory,
  type Shape,
  suits,
} from '@tunery/algorithms';
import type { Family } from '@tunery/contracts';
import { costOf } from './families.ts';

/** Seconds that the first trials of all families may take together, when there is no timeout. */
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
    .map(({ name }) => name)
    .filter((name) => suits(name, shape));
}

export interface Budget {
  trials: number | undefined;
  timeout: number | undefined;
  folds: number;
}

/**
 * Keeps the families whose first trials fit in memory, in a quarter of the time and in half of the
 * trials. The catalogue's order decides who gets a place; it lists the dependable ones first.
 */
export function affordable(families: Family[], shape: Shape, budget: Budget): Family[] {
  const memory = machineMemory() / 2;
  let seconds = budget.timeout ? budget.timeout / 4 : OPENING_SECONDS;
  const places = Math.max(Math.ceil((budget.trials ?? Infinity) / 2), 2);
  const kept: Family[] = [];
  for (const family of families) {
    const cost = costOf(family, shape, family.startingPoints[0]!);
    const opening = cost.seconds * budget.folds;
    // One costly family must not crowd out all the others.
    if (kept.length > 0 && (cost.bytes > memory || opening > seconds / 2)) continue;
    if (kept.push(family) === places) break;
    seconds -= opening;
  }
  return kept;
}
