import {
  type Distribution,
  type ParamValue,
  type SearchSpace,
  type StudySettings,
  type TrialRecord,
} from '@tunery/contracts';
import { quantile, sizeOf, valueAt } from './distribution.ts';
import { Random } from './math/random.ts';
import { createPruner } from './pruners/index.ts';
import type { Pruner } from './pruners/pruner.ts';
import { createSampler } from './samplers/index.ts';
import type { Proposer, Sampler } from './samplers/sampler.ts';
import { parseSpace } from './space.ts';
import { type Tried, triedReader } from './tried.ts';

/** Picks one trial's values in turn. A `given` value is taken as it is. */
export type Chooser = (name: string, distribution: Distribution, given?: ParamValue) => ParamValue;

/** A study's sampler and pruner, joined with the rule that no configuration runs twice. */
export class Search {
  readonly settings: StudySettings;
  readonly space: SearchSpace | undefined;
  readonly pruner: Pruner;
  private readonly sampler: Sampler;
  private readonly read: (trials: readonly TrialRecord[]) => Tried;

  constructor(name: string, settings: StudySettings) {
    this.settings = settings;
    this.space = settings.space && parseSpace(settings.space);
    this.sampler = createSampler(settings.sampler, settings.seed);
    this.pruner = createPruner(settings.pruner, name);
    this.read = triedReader((distribution) => this.narrow(distribution));
  }

  private narrow(distribution: Distribution): Distribution {
    return this.sampler.narrow?.(distribution) ?? distribution;
  }

  tried(trials: readonly TrialRecord[]): Tried {
    return this.read(this.settings.repeats ? [] : trials);
  }

  isExhausted(trials: readonly TrialRecord[]): boolean {
    return this.tried(trials).exhausted && !trials.some(({ state }) => state === 'waiting');
  }

  /** Random draws, then every value in turn, for when the sampler offers only repeats. */
  private *fallbacks(distribution: Distribution, random: Random): Iterable<ParamValue> {
    const allowed = this.narrow(distribution);
    for (let i = 0; i < 16; i++) yield quantile(allowed, random.uniform());
    const size = sizeOf(allowed);
    const start = random.below(size);
    for (let i = 0; i < size; i++) yield valueAt(allowed, (start + i) % size);
  }

  chooser(number: number, trials: readonly TrialRecord[]): Chooser {
    const { seed, directions, partition } = this.settings;
    const others = trials.filter((trial) => trial.number !== number);
    const random = new Random(seed, number);
    const chosen = new Map<string, ParamValue>();
    let history = this.pruner.peers?.(number, others) ?? others;
    let tried = this.tried(others);
    let propose: Proposer | undefined;

    const sample = (name: string, distribution: Distribution): ParamValue => {
      if (sizeOf(distribution) === 1) return valueAt(distribution, 0);
      propose ??= this.sampler.begin({ number, history, directions, random, chosen });
      for (const values of [propose(name, distribution), this.fallbacks(distribution, random)]) {
        for (const value of values) if (!tried.after(name, value).exhausted) return value;
      }
      return quantile(this.narrow(distribution), random.uniform());
    };

    return (name, distribution, given) => {
      const value = given === undefined ? sample(name, distribution) : given;
      chosen.set(name, value);
      tried = tried.after(name, value);
      if (name === partition) {
        history = history.filter(({ params }) => params[name] === value);
        propose = undefined;
      }
      return value;
    };
  }
}
