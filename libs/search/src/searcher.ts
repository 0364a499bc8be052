import type { Shape } from '@tunery/algorithms';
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
import { type Bounds, OVERRAN, Pace } from './pace.ts';
import { ALGORITHM } from './plan.ts';
import { CutShort, runTrial, type TrialWork } from './run-trial.ts';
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
  /** Made with the first trial, which brings the data. */
  private pace: Pace | undefined;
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

  isDone(history: readonly TrialRecord[]): boolean {
    const { patience } = this.limits;
    return (
      (this.pace?.timeLeft(history) ?? Infinity) <= 0 ||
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
    const [{ plan, limits }, pace] = [this, this.pace!];
    this.scheduler ??= new Scheduler(shape, this.settings.directions, {
      needsStandIn: plan.auto === true,
      byClock: limits.deadline !== undefined,
    });
    const begun = trial.fixed[ALGORITHM];
    const { family, point } =
      begun === undefined
        ? this.scheduler.next(pace.affordable(open, singles), singles)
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
    if (pace.ending.isBeyond({ ...family.params, ...trial.params }, singles))
      throw new TrialPruned('It could not be refitted within the timeout.');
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
    const { plan, limits } = this;
    const pace = (this.pace ??= new Pace(plan, data, limits));
    const begun = trial.fixed[ALGORITHM];
    const combination =
      begun === undefined || isCombination(plan, begun)
        ? pace.combination(trial.number, others, begun?.toString())
        : undefined;
    if (combination) await this.begin(trial, combination.algorithm, {});
    const drawn = combination
      ? {
          algorithm: combination.algorithm,
          params: combinationParams(plan, combination.algorithm, combination.team),
          incumbent: this.bestOf(others),
          onlyTry: true,
        }
      : await this.drawSingle(trial, data.shapes.searched, open, singlesOf(plan, others));

    const late = new AbortController();
    const after = (milliseconds: number, act: () => void): NodeJS.Timeout | undefined =>
      milliseconds < 2 ** 31 ? setTimeout(act, Math.max(milliseconds, 0)) : undefined;
    const end = after(pace.timeFor(drawn.algorithm, others), () =>
      late.abort(new CutShort('The study ran out of time.')),
    );
    const share = after(pace.timeForFirst(drawn.algorithm, others), () => {
      trial.setAttribute(OVERRAN, true);
      late.abort(new CutShort("It overran a first trial's share of the timeout."));
    });
    try {
      return await runTrial(trial, {
        ...drawn,
        plan,
        folds: data.folds,
        seed: this.settings.seed,
        threads: limits.threads,
        device: limits.device,
        signal: AbortSignal.any([trial.signal, late.signal]),
        onAhead: () => clearTimeout(share),
      });
    } finally {
      clearTimeout(end);
      clearTimeout(share);
    }
  }
}
