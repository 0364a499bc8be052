import { type Shape, shapeOf } from '@tunery/algorithms';
import type {
  Family,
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
import {
  COMBINATIONS,
  combinationParams,
  combines,
  isCombination,
  singlesOf,
} from './combination.ts';
import { type Bounds, Pace } from './pace.ts';
import { ALGORITHM } from './plan.ts';
import { runTrial, type TrialWork } from './run-trial.ts';
import { Scheduler, trialsOf } from './scheduler.ts';
import type { SearchData } from './search-data.ts';

export interface Limits extends Bounds {
  threads?: number | undefined;
  device?: TrialWork['device'];
  /** Whether other trials of the study may be running. */
  parallel?: boolean;
}

type Drawn = Pick<TrialWork, 'algorithm' | 'params' | 'incumbent'>;

/** Runs the trials of a recommender study. A script and a worker differ only in the storage. */
export class Searcher {
  private readonly search: Search;
  private readonly pace: Pace;
  private shape: Shape | undefined;
  private scheduler: Scheduler | undefined;

  constructor(
    private readonly plan: TuningPlan,
    private readonly settings: StudySettings,
    private readonly storage: StudyStorage,
    private readonly limits: Limits,
  ) {
    this.search = new Search('', settings);
    this.pace = new Pace(plan, settings.directions[0]!, limits);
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

  isDone(history: readonly TrialRecord[]): boolean {
    const { patience } = this.limits;
    return (
      this.pace.timeLeft(history) <= 0 ||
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

  private async begin(trial: RunningTrial, algorithm: string, space: SearchSpace): Promise<void> {
    const { plan } = this;
    const choices = plan.families.map((family) => family.algorithm);
    if (combines(plan)) choices.push(...COMBINATIONS);
    trial.fixed[ALGORITHM] = algorithm;
    trial.take(ALGORITHM, { type: 'categorical', choices });
    trial.takeSpace(space);
    const published = trial.publish();
    if (this.limits.parallel) await published;
  }

  /** Draws a setting of one family. A trial that was put back keeps the values it had drawn. */
  private async drawSingle(
    trial: RunningTrial,
    shape: Shape,
    open: Family[],
    singles: TrialRecord[],
  ): Promise<Drawn> {
    const { plan } = this;
    this.scheduler ??= new Scheduler(shape, this.settings.directions, plan.auto === true);
    const begun = trial.fixed[ALGORITHM];
    const { family, point } =
      begun === undefined
        ? this.scheduler.next(this.pace.affordable(open, singles, shape), singles)
        : { family: plan.families.find(({ algorithm }) => algorithm === begun), point: {} };
    if (!family) throw new TrialPruned(`The study no longer searches ${begun}.`);
    Object.assign(trial.fixed, point);
    await this.begin(trial, family.algorithm, family.space as SearchSpace);

    const { [ALGORITHM]: _algorithm, ...sampled } = trial.params;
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
    return {
      algorithm: family.algorithm,
      params: { ...family.params, ...sampled },
      incumbent: this.bestOf(own) ?? this.bestOf(singles),
    };
  }

  private async objective(
    trial: RunningTrial,
    data: SearchData,
    open: Family[],
    others: TrialRecord[],
  ): Promise<number[]> {
    const { plan, limits, pace } = this;
    const shape = (this.shape ??= shapeOf(data.visible));
    const begun = trial.fixed[ALGORITHM];
    const combination =
      begun === undefined || isCombination(plan, begun)
        ? pace.combination(trial.number, others, shape, begun?.toString())
        : undefined;
    if (combination) await this.begin(trial, combination.algorithm, {});
    const drawn = combination
      ? {
          algorithm: combination.algorithm,
          params: combinationParams(plan, combination.algorithm, combination.team),
          incumbent: this.bestOf(others),
          onlyTry: true,
        }
      : await this.drawSingle(trial, shape, open, singlesOf(plan, others));

    const left = pace.timeFor(drawn.algorithm, others, shape);
    const late = new AbortController();
    const timer = left < 2 ** 31 ? setTimeout(() => late.abort(), Math.max(left, 0)) : undefined;
    try {
      return await runTrial(trial, {
        ...drawn,
        plan,
        folds: data.folds,
        seed: this.settings.seed,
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
