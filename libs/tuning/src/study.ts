import {
  type Direction,
  InputError,
  LimitError,
  NotFoundError,
  type Params,
  paramsSchema,
  parseInput,
  type StudySettings,
  type StudyStorage,
  type TrialOutcome,
  type TrialRecord,
  TuneryError,
} from '@tunery/contracts';
import { parameterImportance } from './importance.ts';
import { type OptimizeOptions, runTrials } from './optimize.ts';
import { outcomeOfError, outcomeOfResult } from './outcome.ts';
import { paretoTrials, rankTrials, trialsSinceImprovement } from './ranking.ts';
import { RunningTrial } from './running-trial.ts';
import { Search } from './search.ts';
import { checkEnqueued } from './space.ts';
import { WARM_START } from './trial-draft.ts';
import type { Trial } from './trial.ts';

type Result = number | readonly number[];
export type Objective = (trial: Trial) => Result | Promise<Result>;

/** Why a study has no winner, from its most common reason. */
export function noWinner(trials: readonly TrialRecord[]): string {
  if (trials.some(({ state }) => state === 'complete')) return 'No trial met the constraints.';
  const counts = new Map<string, number>();
  for (const { reason } of trials) if (reason) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  const [reason, count] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
  return `No trial completed${reason ? `; ${count} of them ended with: ${reason}` : '.'}`;
}

/** Runs an objective on a started trial and records how it ended. An aborted trial is put back. */
export async function settle(
  trial: RunningTrial,
  objective: (trial: RunningTrial) => Result | Promise<Result>,
  directions: readonly Direction[],
): Promise<TrialRecord | undefined> {
  let outcome: TrialOutcome;
  try {
    outcome = outcomeOfResult(await objective(trial), directions);
  } catch (error) {
    if (trial.signal.aborted) return void (await trial.release());
    outcome = outcomeOfError(error, directions);
  }
  return trial.finish(outcome);
}

/** A search over one objective, or several. */
export class Study {
  readonly name: string;
  readonly directions: readonly Direction[];
  readonly seed: number;
  private readonly search: Search;
  private readonly storage: StudyStorage;
  private stopped = false;

  constructor(name: string, settings: StudySettings, storage: StudyStorage) {
    this.name = name;
    this.directions = settings.directions;
    this.seed = settings.seed;
    this.search = new Search(name, settings);
    this.storage = storage;
  }

  get trials(): readonly TrialRecord[] {
    return [...this.storage.trials];
  }

  /** The best feasible trial; with several objectives, on the first of them. */
  get bestTrial(): TrialRecord {
    const [best] = rankTrials(this.storage.trials, this.directions[0]!);
    if (!best) throw new NotFoundError(noWinner(this.storage.trials));
    return best;
  }

  get bestValue(): number {
    return this.bestTrial.values![0]!;
  }

  get bestParams(): Params {
    return this.bestTrial.params;
  }

  get paretoFront(): TrialRecord[] {
    return paretoTrials(this.storage.trials, this.directions);
  }

  /** True when the space is finite and every configuration in it has been run. */
  get exhausted(): boolean {
    return this.search.isExhausted(this.storage.trials);
  }

  /** Each parameter's share in making a trial one of the best. */
  importance(): Record<string, number> {
    return parameterImportance(this.storage.trials, this.directions);
  }

  /** Fetches what other processes have added to a shared study. */
  refresh(): Promise<void> {
    return this.storage.refresh();
  }

  private async queue(params: Params, attributes: Record<string, unknown>): Promise<void> {
    const same = (other: Params): boolean =>
      Object.keys(other).length === Object.keys(params).length &&
      Object.entries(params).every(([name, value]) => other[name] === value);
    const known = this.storage.trials.some(
      (trial) => trial.state !== 'failed' && same(trial.params),
    );
    if (!known || this.search.settings.repeats) await this.storage.enqueue(params, attributes);
  }

  /** Has a coming trial use these values; the rest are sampled. A repeat is ignored. */
  async enqueue(values: Params): Promise<void> {
    const params = parseInput(paramsSchema, values, 'parameter');
    if (this.search.space) checkEnqueued(this.search.space, params);
    await this.queue(params, {});
  }

  /** Queues an earlier study's best settings. They are run again, as old scores may not hold. */
  async warmStart(earlier: Study, count = 5): Promise<void> {
    for (const trial of rankTrials(earlier.trials, earlier.directions[0]!).slice(0, count)) {
      await this.queue(trial.params, { [WARM_START]: true });
    }
  }

  private async start(signal?: AbortSignal): Promise<RunningTrial> {
    const trial = new RunningTrial(await this.storage.claim(), this.search, this.storage, signal);
    if (this.search.space) {
      trial.takeSpace(this.search.space);
      await trial.publish();
    }
    return trial;
  }

  /** Starts a trial, to be ended with `tell`. */
  async ask(): Promise<Trial> {
    if (this.exhausted) throw new LimitError('Every configuration in the space has been run.');
    return this.start();
  }

  /** Ends a trial with its result, or with the error (such as `TrialPruned`) that stopped it. */
  tell(trial: Trial, result: Result | Error): Promise<TrialRecord> {
    if (!(trial instanceof RunningTrial)) throw new InputError('tell needs a trial from ask.');
    const thrown = typeof result === 'object' && result !== null && 'message' in result;
    return trial.finish((thrown ? outcomeOfError : outcomeOfResult)(result, this.directions));
  }

  /** Ends `optimize` once the trials in flight have finished. */
  stop(): void {
    this.stopped = true;
  }

  /** Runs trials until a limit is met. A trial that throws is marked failed, and the rest go on. */
  async optimize(objective: Objective, options: OptimizeOptions = {}): Promise<void> {
    this.stopped = false;
    const { storage, directions } = this;
    const ran = await runTrials(
      {
        run: async () => settle(await this.start(options.signal), objective, directions),
        isDone: (patience) =>
          this.stopped ||
          this.exhausted ||
          (patience !== undefined &&
            trialsSinceImprovement(storage.trials, directions) >= patience),
      },
      options,
    );
    const alive = ({ state }: TrialRecord): boolean => state === 'complete' || state === 'pruned';
    if (ran.length > 0 && !storage.trials.some(alive)) {
      throw new TuneryError('INTERNAL', noWinner(storage.trials));
    }
  }
}
