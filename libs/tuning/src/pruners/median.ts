import type { PrunerSettings } from '@tunery/contracts';
import { signOf } from '../ranking.ts';
import type { Pruner, PruningContext } from './pruner.ts';

type Settings = Extract<PrunerSettings, { name: 'median' }>;

/** Prunes a trial whose best value so far is worse than the complete trials' median at its step. */
export class MedianPruner implements Pruner {
  private readonly settings: Settings;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  shouldPrune({ trial, history, direction }: PruningContext): boolean {
    const complete = history.filter(({ state }) => state === 'complete');
    const [step] = trial.intermediate.at(-1)!;
    if (complete.length < Math.max(this.settings.startupTrials, 1)) return false;
    if (step < this.settings.warmupSteps) return false;

    const sign = signOf(direction);
    const losses = (values: (number | null | undefined)[]): number[] =>
      values.flatMap((value) => (value == null ? [] : [sign * value])).sort((a, b) => a - b);
    const [own] = losses(trial.intermediate.map(([, value]) => value));
    if (own === undefined) return true;
    const others = losses(
      complete.map(({ intermediate }) => intermediate.find(([at]) => at === step)?.[1]),
    );
    const n = others.length;
    return n > 0 && own > (others[(n - 1) >> 1]! + others[n >> 1]!) / 2;
  }
}
