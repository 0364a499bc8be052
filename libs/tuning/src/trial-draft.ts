import {
  type Distribution,
  InputError,
  type Params,
  type ParamValue,
  type SearchSpace,
  type TrialProgress,
  type TrialRecord,
} from '@tunery/contracts';
import { contains, keyOf } from './distribution.ts';
import type { Chooser, Search } from './search.ts';
import { checkValue, isActive } from './space.ts';

/** Trials with this attribute fall back to sampling where a fixed value is out of range. */
export const WARM_START = 'warmStart';

/** The decisions of one trial in progress, apart from where they are stored. */
export class TrialDraft {
  readonly number: number;
  /** Values to take instead of sampling. */
  readonly fixed: Params;
  readonly progress: TrialProgress;
  private readonly search: Search;
  private readonly history: { readonly trials: readonly TrialRecord[] };
  private choose: Chooser | undefined;

  constructor(
    { number, params, attributes }: TrialRecord,
    search: Search,
    history: { readonly trials: readonly TrialRecord[] },
    progress?: TrialProgress,
  ) {
    this.number = number;
    this.fixed = { ...params };
    this.search = search;
    this.history = history;
    this.progress = progress ?? {
      params: {},
      distributions: {},
      intermediate: [],
      rungs: [],
      constraints: {},
      metrics: {},
      attributes: { ...attributes },
    };
  }

  take(name: string, distribution: Distribution): ParamValue {
    const { params, distributions, attributes } = this.progress;
    if (Object.hasOwn(distributions, name)) {
      if (keyOf(distributions[name]!) === keyOf(distribution)) return params[name]!;
      throw new InputError(`"${name}" was already suggested in this trial, with another range.`);
    }
    let given = Object.hasOwn(this.fixed, name) ? this.fixed[name] : undefined;
    if (attributes[WARM_START] && !contains(distribution, given)) given = undefined;
    if (given !== undefined) checkValue(name, distribution, given, 'The enqueued trial has');
    this.choose ??= this.search.chooser(this.number, this.history.trials);
    params[name] = this.choose(name, distribution, given);
    distributions[name] = distribution;
    return params[name];
  }

  /** Takes every active entry of a space that `parseSpace` has checked. */
  takeSpace(space: SearchSpace): void {
    for (const [name, entry] of Object.entries(space)) {
      const { when: _when, ...distribution } = entry;
      if (isActive(entry, this.progress.params)) this.take(name, distribution);
    }
  }

  report(value: number, step: number): void {
    if (this.search.settings.directions.length > 1) {
      throw new InputError('A study with several objectives has no intermediate values to report.');
    }
    if (!Number.isSafeInteger(step) || step < 0) {
      throw new InputError(`report(value, step) needs a whole step from 0 up, not ${step}.`);
    }
    const { intermediate } = this.progress;
    const before = intermediate.findLastIndex(([at]) => at <= step);
    if (intermediate[before]?.[0] === step) return;
    intermediate.splice(before + 1, 0, [step, Number.isFinite(value) ? value : null]);
  }

  shouldPrune(): boolean {
    const { intermediate, rungs } = this.progress;
    if (intermediate.length === 0) return false;
    return this.search.pruner.shouldPrune({
      trial: { number: this.number, intermediate, rungs },
      history: this.history.trials.filter(({ number }) => number !== this.number),
      direction: this.search.settings.directions[0]!,
    });
  }
}
