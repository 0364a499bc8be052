import type { PrunerSettings } from '@tunery/contracts';
import { mean, signedRankP } from '../math/signed-rank.ts';
import { rankTrials, signOf } from '../ranking.ts';
import type { Pruner, PruningContext } from './pruner.ts';

type Settings = Extract<PrunerSettings, { name: 'wilcoxon' }>;

/** Steps name problem instances. Prunes a trial that is significantly behind the best on them. */
export class WilcoxonPruner implements Pruner {
  private readonly settings: Settings;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  shouldPrune({ trial, history, direction }: PruningContext): boolean {
    const best = rankTrials(history, direction)[0]?.intermediate ?? [];
    if ([...best, ...trial.intermediate].some(([, value]) => value === null)) return false;
    const sign = signOf(direction);
    const theirs = new Map(best.map(([step, value]) => [step, sign * value!]));
    const ours = new Map(trial.intermediate.map(([step, value]) => [step, sign * value!]));
    const gaps = [...ours].flatMap(([step, loss]) =>
      theirs.has(step) ? [loss - theirs.get(step)!] : [],
    );
    if (gaps.length < this.settings.startupSteps) return false;
    if (mean([...ours.values()]) <= mean([...theirs.values()])) return false;
    return signedRankP(gaps) < this.settings.pThreshold;
  }
}
