import { shapeOf } from '@tunery/algorithms';
import type {
  Family,
  LIMIT_OPTIONS,
  OptionsOf,
  SearchSpace,
  StudySettings,
  StudyStorage,
  TrialLease,
  TrialRecord,
  TuningPlan,
} from '@tunery/contracts';
import {
  leaderOf,
  RunningTrial,
  Search,
  settle,
  TrialPruned,
  trialsSinceImprovement,
} from '@tunery/tuning';
import { ALGORITHM } from './plan.ts';
import { runTrial, type TrialWork } from './run-trial.ts';
import { Scheduler, trialsOf } from './scheduler.ts';
import type { SearchData } from './search-data.ts';
import { standInTrial } from './stand-in.ts';

export interface Limits extends OptionsOf<typeof LIMIT_OPTIONS> {
  /** When the timeout ends, on `performance.now()`'s clock. */
  deadline?: number | undefined;
  threads?: number | undefined;
  device?: TrialWork['device'];
  /** Whether other trials of the study may be running. */
  parallel?: boolean;
}

/** Confirming, testing and refitting the winner cost about this many of its trials. */
const CONCLUSION_COST = 2;

/** Runs the trials of a recommender study. A script and a worker differ only in the storage. */
export class Searcher {
  private readonly search: Search;
  private scheduler: Scheduler | undefined;

  constructor(
    private readonly plan: TuningPlan,
    private readonly settings: StudySettings,
    private readonly storage: StudyStorage,
    private readonly limits: Limits,
  ) {
    this.search = new Search('', settings);
  }

  private bestOf(trials: readonly TrialRecord[]): TrialRecord | undefined {
    return leaderOf(trials, this.settings.directions[0]!);
  }

  private openFamilies(history: readonly TrialRecord[]): Family[] {
    const tried = this.search.tried(history);
    return this.plan.families.filter(
      ({ algorithm }) => !tried.after(ALGORITHM, algorithm).exhausted,
    );
  }

  /** Milliseconds left for searching. Time does not run out before there is a result. */
  private timeLeft(history: readonly TrialRecord[]): number {
    const { deadline, timeout = 0 } = this.limits;
    const best = deadline === undefined ? undefined : this.bestOf(history);
    if (!best) return Infinity;
    // Testing and refitting a stand-in cost about one of its trials.
    const standInCost =
      standInTrial(this.plan, history, best.params[ALGORITHM])?.metrics.seconds ?? 0;
    const reserve = Math.min(
      CONCLUSION_COST * (best.metrics.seconds ?? 0) + standInCost,
      timeout / 2,
    );
    return deadline! - 1000 * reserve - performance.now();
  }

  isDone(history: readonly TrialRecord[]): boolean {
    const { patience } = this.limits;
    return (
      this.timeLeft(history) <= 0 ||
      this.openFamilies(history).length === 0 ||
      (patience !== undefined &&
        trialsSinceImprovement(history, this.settings.directions) >= patience)
    );
  }

  /** Undefined when the trial was handed back: it was stopped, or nothing is left to try. */
  async run(
    lease: TrialLease,
    data: SearchData,
    stop?: AbortSignal,
  ): Promise<TrialRecord | undefined> {
    const others = this.storage.trials.filter(({ number }) => number !== lease.trial.number);
    const open = this.openFamilies(others);
    if (open.length === 0) return void (await lease.release());
    const trial = new RunningTrial(lease, this.search, this.storage, stop);
    return settle(trial, () => this.objective(trial, data, open, others), this.settings.directions);
  }

  private async objective(
    trial: RunningTrial,
    data: SearchData,
    open: Family[],
    others: TrialRecord[],
  ): Promise<number[]> {
    const { plan, limits } = this;
    this.scheduler ??= new Scheduler(
      shapeOf(data.visible),
      this.settings.directions,
      plan.auto === true,
    );
    // A trial that was put back keeps the values it had drawn.
    const resumed = trial.fixed[ALGORITHM] !== undefined;
    const { family, point } = resumed
      ? {
          family: plan.families.find(({ algorithm }) => algorithm === trial.fixed[ALGORITHM]),
          point: {},
        }
      : this.scheduler.next(open, others);
    if (!family) throw new TrialPruned(`The study no longer searches ${trial.fixed[ALGORITHM]}.`);
    Object.assign(trial.fixed, point, { [ALGORITHM]: family.algorithm });
    trial.take(ALGORITHM, {
      type: 'categorical',
      choices: plan.families.map(({ algorithm }) => algorithm),
    });
    trial.takeSpace(family.space as SearchSpace);
    const { [ALGORITHM]: _algorithm, ...sampled } = trial.params;

    const published = trial.publish();
    if (limits.parallel) await published;
    const own = trialsOf(this.storage.trials, family).filter(
      ({ number }) => number !== trial.number,
    );
    const settings = Object.entries(sampled);
    const twin = own.find(
      ({ number, state, params }) =>
        (number < trial.number || state !== 'running') &&
        settings.every(([name, value]) => params[name] === value),
    );
    if (twin) throw new TrialPruned(`The same settings as trial ${twin.number}.`);

    const left = this.timeLeft(others);
    const late = new AbortController();
    const timer = left < 2 ** 31 ? setTimeout(() => late.abort(), Math.max(left, 0)) : undefined;
    try {
      return await runTrial(trial, {
        plan,
        folds: data.folds,
        seed: this.settings.seed,
        algorithm: family.algorithm,
        params: { ...family.params, ...sampled },
        incumbent: this.bestOf(own) ?? this.bestOf(others),
        threads: limits.threads,
        device: limits.device,
        signal: AbortSignal.any([trial.signal, late.signal]),
      });
    } catch (error) {
      throw late.signal.aborted ? new TrialPruned('The study ran out of time.') : error;
    } finally {
      clearTimeout(timer);
    }
  }
}
