import {
  type Distribution,
  InputError,
  type Params,
  type ParamValue,
  type SearchSpace,
  type StudyStorage,
  type TrialLease,
  type TrialOutcome,
  type TrialProgress,
  type TrialRecord,
} from '@tunery/contracts';
import { contains, keyOf } from './distribution.ts';
import type { Chooser, Search } from './search.ts';
import { checkValue, isActive, parseDistribution } from './space.ts';

export interface RangeOptions {
  log?: boolean;
  step?: number;
}

/** One run of an objective. */
export interface Trial {
  readonly number: number;
  /** The values suggested so far; with a declared space, all of them. */
  readonly params: Readonly<Params>;
  /** Fires when the study is stopped or the trial's lease is lost. */
  readonly signal: AbortSignal;
  suggestFloat(name: string, low: number, high: number, options?: RangeOptions): number;
  suggestInt(name: string, low: number, high: number, options?: RangeOptions): number;
  suggestCategorical<const T extends ParamValue>(name: string, choices: readonly T[]): T;
  /** Records the objective's value partway, for the pruner. A step's first report stands. */
  report(value: number, step: number): void;
  shouldPrune(): boolean;
  /** The trial is feasible when no constraint is above zero. */
  setConstraint(name: string, value: number): void;
  /** Keeps a further measurement with the trial, and on its run. */
  setMetric(name: string, value: number): void;
  /** Keeps a JSON value with the trial. */
  setAttribute(name: string, value: unknown): void;
}

/** Throw it from an objective to end the trial as pruned. */
export class TrialPruned extends Error {
  /** What the trial would have scored; it lets the sampler rank it among complete trials. */
  readonly estimate: number | undefined;

  constructor(reason = 'Pruned.', options: { estimate?: number } = {}) {
    super(reason);
    this.name = 'TrialPruned';
    this.estimate = options.estimate;
  }
}

/** Trials queued with this attribute fall back to sampling where a value is out of range. */
export const WARM_START = 'warmStart';

export class RunningTrial implements Trial {
  readonly number: number;
  readonly signal: AbortSignal;
  /** Values to take instead of sampling. */
  readonly fixed: Params;
  private readonly progress: TrialProgress;
  private readonly lease: TrialLease;
  private readonly search: Search;
  private readonly storage: StudyStorage;
  private choose: Chooser | undefined;

  constructor(lease: TrialLease, search: Search, storage: StudyStorage, signal?: AbortSignal) {
    const { number, params, attributes } = lease.trial;
    this.number = number;
    this.signal = signal ? AbortSignal.any([signal, lease.lost]) : lease.lost;
    this.fixed = { ...params };
    this.lease = lease;
    this.search = search;
    this.storage = storage;
    this.progress = {
      params: {},
      distributions: {},
      intermediate: [],
      rungs: [],
      constraints: {},
      metrics: {},
      attributes: { ...attributes },
    };
  }

  get params(): Readonly<Params> {
    return this.progress.params;
  }

  private snapshot(): TrialProgress {
    const { params, distributions, intermediate, rungs, constraints, metrics, attributes } =
      this.progress;
    return {
      params: { ...params },
      distributions: { ...distributions },
      intermediate: [...intermediate],
      rungs: [...rungs],
      constraints: { ...constraints },
      metrics: { ...metrics },
      attributes: { ...attributes },
    };
  }

  /** Shows the trial's state to others. A failure here surfaces when the trial is finished. */
  publish(): Promise<void> {
    return this.lease.update(this.snapshot()).catch(() => {});
  }

  private take(name: string, distribution: Distribution): ParamValue {
    const { params, distributions, attributes } = this.progress;
    if (Object.hasOwn(distributions, name)) {
      if (keyOf(distributions[name]!) === keyOf(distribution)) return params[name]!;
      throw new InputError(`"${name}" was already suggested in this trial, with another range.`);
    }
    let given = Object.hasOwn(this.fixed, name) ? this.fixed[name] : undefined;
    if (attributes[WARM_START] && !contains(distribution, given)) given = undefined;
    if (given !== undefined) checkValue(name, distribution, given, 'The enqueued trial has');
    this.choose ??= this.search.chooser(this.number, this.storage.trials);
    params[name] = this.choose(name, distribution, given);
    distributions[name] = distribution;
    return params[name];
  }

  suggest(name: string, distribution: Distribution): ParamValue {
    const value = this.take(name, parseDistribution(name, distribution));
    void this.publish();
    return value;
  }

  /** Samples every active entry of a space that `parseSpace` has checked. */
  suggestSpace(space: SearchSpace): Readonly<Params> {
    for (const [name, entry] of Object.entries(space)) {
      const { when: _when, ...distribution } = entry;
      if (isActive(entry, this.params)) this.take(name, distribution);
    }
    void this.publish();
    return this.params;
  }

  suggestFloat(name: string, low: number, high: number, options?: RangeOptions): number {
    return this.suggest(name, { type: 'float', low, high, ...options }) as number;
  }

  suggestInt(name: string, low: number, high: number, options?: RangeOptions): number {
    return this.suggest(name, { type: 'int', low, high, ...options }) as number;
  }

  suggestCategorical<const T extends ParamValue>(name: string, choices: readonly T[]): T {
    return this.suggest(name, { type: 'categorical', choices: choices as T[] }) as T;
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
    void this.publish();
  }

  shouldPrune(): boolean {
    const { intermediate, rungs } = this.progress;
    if (intermediate.length === 0) return false;
    return this.search.pruner.shouldPrune({
      trial: { number: this.number, intermediate, rungs },
      history: this.storage.trials.filter(({ number }) => number !== this.number),
      direction: this.search.settings.directions[0]!,
    });
  }

  setConstraint(name: string, value: number): void {
    if (!Number.isFinite(value)) {
      throw new InputError(`The constraint "${name}" must be a finite number, not ${value}.`);
    }
    this.progress.constraints[name] = value;
  }

  setMetric(name: string, value: number): void {
    if (Number.isFinite(value)) this.progress.metrics[name] = value;
  }

  setAttribute(name: string, value: unknown): void {
    this.progress.attributes[name] = structuredClone(value);
  }

  /** Records settings that were not searched. */
  setParams(params: Params): void {
    Object.assign(this.progress.params, params);
  }

  finish(outcome: TrialOutcome): Promise<TrialRecord> {
    return this.lease.finish(this.snapshot(), outcome);
  }

  release(): Promise<void> {
    return this.lease.release();
  }
}
