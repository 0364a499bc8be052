import type { Direction, TrialRecord } from '@tunery/contracts';

export interface PruningContext {
  /** The running trial, with at least one report. A pruner may add to its `rungs`. */
  trial: Pick<TrialRecord, 'number' | 'intermediate' | 'rungs'>;
  /** The other trials. */
  history: readonly TrialRecord[];
  direction: Direction;
}

export interface Pruner {
  shouldPrune(context: PruningContext): boolean;
  /** The trials that trial `number` competes with, when not all of them. */
  peers?(number: number, history: readonly TrialRecord[]): readonly TrialRecord[];
}

/** The last step of the first complete trial that reported any. */
export function fullLength(history: readonly TrialRecord[]): number | undefined {
  const first = history.find(({ state, intermediate }) => state === 'complete' && intermediate[0]);
  return first?.intermediate.at(-1)![0];
}
