import { codeOf, type Direction, messageOf, type TrialOutcome } from '@tunery/contracts';
import { signOf } from './ranking.ts';
import { TrialPruned } from './trial.ts';

const failed = (reason: string): TrialOutcome => ({ state: 'failed', values: null, reason });

/** Judges what an objective returned. An infinitely bad value is pruned, so the sampler avoids it. */
export function outcomeOfResult(result: unknown, directions: readonly Direction[]): TrialOutcome {
  const values: unknown[] = [result].flat();
  if (values.length !== directions.length) {
    return failed(
      `The objective gave ${values.length} values for ${directions.length} directions.`,
    );
  }
  for (const [i, value] of values.entries()) {
    if (Number.isFinite(value)) continue;
    const shown = typeof value === 'string' ? `the text "${value}"` : String(value);
    const outcome = failed(`The objective gave ${shown}, not a finite number.`);
    return value === signOf(directions[i]!) * Infinity ? { ...outcome, state: 'pruned' } : outcome;
  }
  return { state: 'complete', values: values as number[], reason: null };
}

/** Judges what an objective threw. Work that would pass a cap counts as pruned. */
export function outcomeOfError(error: unknown, directions: readonly Direction[]): TrialOutcome {
  const reason = messageOf(error).slice(0, 2000);
  if (error instanceof TrialPruned) {
    const usable = directions.length === 1 && Number.isFinite(error.estimate);
    return { state: 'pruned', values: usable ? [error.estimate!] : null, reason };
  }
  return codeOf(error) === 'LIMIT' ? { state: 'pruned', values: null, reason } : failed(reason);
}
