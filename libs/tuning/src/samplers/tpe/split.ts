import type { Direction, TrialRecord } from '@tunery/contracts';
import { bestByFronts } from '../../math/pareto.ts';
import { lossesOf, signOf, violationOf } from '../../ranking.ts';

/** The first `count` by rising key, stably, without sorting the rest. */
function lowest(trials: TrialRecord[], count: number, keyOf: (trial: TrialRecord) => number) {
  const best: { trial: TrialRecord; key: number }[] = [];
  for (const trial of count > 0 ? trials : []) {
    const key = keyOf(trial);
    if (best.length === count && key >= best[count - 1]!.key) continue;
    best.splice(best.findLastIndex((kept) => kept.key <= key) + 1, 0, { trial, key });
    if (best.length > count) best.pop();
  }
  return best.map(({ trial }) => trial);
}

/** Those that got furthest come first, then by their last value; no report at all comes last. */
function byProgress(trials: TrialRecord[], sign: number): TrialRecord[] {
  const keyed = trials.map((trial) => {
    const [step, value] = trial.intermediate.at(-1) ?? [-1, null];
    return { trial, step, loss: value === null ? Number.MAX_VALUE : sign * value };
  });
  return keyed.sort((a, b) => b.step - a.step || a.loss - b.loss).map(({ trial }) => trial);
}

/**
 * The best tenth of the finished trials, and the rest with those still running, both by rising
 * number. A pruned trial that carries an estimate competes with the complete ones.
 */
export function splitTrials(
  trials: readonly TrialRecord[],
  directions: readonly Direction[],
): { good: TrialRecord[]; bad: TrialRecord[] } {
  const scored: TrialRecord[] = [];
  const pruned: TrialRecord[] = [];
  const infeasible: TrialRecord[] = [];
  for (const trial of trials) {
    if (trial.state === 'running') continue;
    (violationOf(trial) > 0 ? infeasible : trial.values ? scored : pruned).push(trial);
  }
  const single = directions.length === 1;
  const sign = signOf(directions[0]!);
  const tenth = Math.ceil(0.1 * (scored.length + pruned.length + infeasible.length));
  const count = single ? Math.min(tenth, 25) : tenth;

  const good = single
    ? lowest(scored, count, (trial) => sign * trial.values![0]!)
    : bestByFronts(scored, (trial) => lossesOf(trial, directions), count);
  if (good.length < count) good.push(...byProgress(pruned, sign).slice(0, count - good.length));
  good.push(...lowest(infeasible, count - good.length, violationOf));

  const chosen = new Set(good);
  return {
    good: good.sort((a, b) => a.number - b.number),
    bad: trials.filter((trial) => !chosen.has(trial)),
  };
}
