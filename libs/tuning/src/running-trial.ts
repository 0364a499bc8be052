import {
  type Distribution,
  InputError,
  type Params,
  type ParamValue,
  type StudyStorage,
  type TrialLease,
  type TrialOutcome,
  type TrialProgress,
  type TrialRecord,
} from '@tunery/contracts';
import type { Search } from './search.ts';
import { parseDistribution } from './space.ts';
import { TrialDraft } from './trial-draft.ts';
import type { RangeOptions, Trial } from './trial.ts';

/** A draft that is written through to its storage. */
export class RunningTrial extends TrialDraft implements Trial {
  readonly signal: AbortSignal;
  private readonly lease: TrialLease;

  constructor(
    lease: TrialLease,
    search: Search,
    storage: Pick<StudyStorage, 'trials'>,
    signal?: AbortSignal,
  ) {
    super(lease.trial, search, storage);
    this.signal = signal ? AbortSignal.any([signal, lease.lost]) : lease.lost;
    this.lease = lease;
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

  private suggest(name: string, distribution: Distribution): ParamValue {
    const value = this.take(name, parseDistribution(name, distribution));
    void this.publish();
    return value;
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

  override report(value: number, step: number): void {
    super.report(value, step);
    void this.publish();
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

  finish(outcome: TrialOutcome): Promise<TrialRecord> {
    return this.lease.finish(this.snapshot(), outcome);
  }

  release(): Promise<void> {
    return this.lease.release();
  }
}
