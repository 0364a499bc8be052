import type { Params, ParamValue } from '@tunery/contracts';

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
