// When mining finds nothing, finds thresholds that would, by trying them.
import { mine, type MiningTask, type Patterns, resolveMiningOptions } from '@tunery/algorithms';
import { codeOf } from '@tunery/contracts';
import { type Dataset, flagOf } from '@tunery/datasets';
import type { Context } from './context.ts';

/** For all the tries together: advice must not take longer than a person waits. */
const SECONDS = 3;

type Thresholds = Record<string, number>;

/** Two digits, rounded down, so that the figure as printed is still met. */
function atMost(value: number): number {
  const unit = 10 ** (Math.floor(Math.log10(value)) - 1);
  return Number((Math.floor(value / unit) * unit).toPrecision(2));
}

/** Ever lower thresholds, from what the best item reaches. */
function* lowered(
  { task, groups }: Patterns,
  asked: Record<string, unknown>,
): Generator<Thresholds> {
  const worth = Math.max(0, ...groups.map(({ bestItem }) => bestItem?.[1] ?? 0));
  const most = Math.max(...groups.map(({ transactions }) => transactions));
  const lower = (thresholds: Thresholds): Thresholds =>
    Object.fromEntries(
      Object.entries(thresholds).filter(([name, value]) => Number(asked[name] ?? 0) > value),
    );
  if (task === 'utility' && worth > 0) yield lower({ minUtility: atMost(worth) });
  for (const others of [{}, { minConfidence: 0, minLift: 0 }] as Thresholds[]) {
    for (let count = task === 'utility' ? 0 : worth; count >= 1; count = Math.floor(count / 2)) {
      yield lower({
        minSupport: atMost(count / most),
        minCount: count,
        minCooccurrence: count,
        ...others,
      });
    }
  }
}

/** `patterns.hint`, ending in flags that are known to find something. */
export async function testedHint(
  context: Context,
  dataset: Dataset,
  patterns: Patterns,
  options: object,
): Promise<string | undefined> {
  const { hint } = patterns;
  if (!hint) return undefined;
  const [task, facts] = [patterns.task as MiningTask, hint.slice(0, hint.lastIndexOf(';'))];
  const [deadline, tried] = [performance.now() + 1000 * SECONDS, new Set([''])];
  for (const thresholds of lowered(patterns, resolveMiningOptions(task, options))) {
    const flags = Object.entries(thresholds)
      .map(([name, value]) => `${flagOf(name)} ${value}`)
      .join(' ');
    if (tried.has(flags)) continue;
    tried.add(flags);
    const timeout = (deadline - performance.now()) / 1000;
    if (timeout <= 0) return hint;
    const { signal, threads } = context.call;
    try {
      const found = await mine(dataset, task, {
        ...options,
        ...thresholds,
        timeout,
        signal,
        threads,
      });
      if (found.count > 0) return `${facts}; try ${flags}.`;
    } catch (error) {
      if (codeOf(error) !== 'LIMIT') throw error;
      return hint;
    }
  }
  return `${facts}. Lower thresholds find nothing either: check the other options, and how the file was read.`;
}
