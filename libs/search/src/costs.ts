// What testing and refitting a trial's setting will cost, from what its folds were timed at.
import { getAlgorithm, parseParams, type Shape } from '@tunery/algorithms';
import type { Params, TrialRecord } from '@tunery/contracts';
import { ALGORITHM } from './plan.ts';
import type { SearchData } from './search-data.ts';

/** Seconds on one fold, at the iteration count that the trial chose. */
export interface FoldSeconds {
  fit: number;
  score: number;
}

/** The trial attribute that holds them. */
export const FOLD_SECONDS = 'foldSeconds';

/** The test and the refit have about this much more data than a fold. */
const MORE_DATA = 1.25;
/** Larger data leaves the processor's caches, so time grows a little faster than estimates do. */
const STEEPER = 1.1;
/** Grouping events by user, which every fit on new data begins with. */
const SECONDS_PER_ROW = 1.5e-7;
/** Writing, hashing and uploading a model. */
const BYTES_PER_SECOND = 2e8;
/** A trial that costs at most this much more by estimate may have filled the cache for another. */
const ALIKE = 1.5;

type Trial = Pick<TrialRecord, 'params'>;

export function estimateOf({ params }: Trial, shape: Shape): { seconds: number; bytes: number } {
  const { [ALGORITHM]: name, ...settings } = params;
  return getAlgorithm(String(name)).estimate(shape, parseParams(String(name), settings));
}

/** Of one fold, checkpoints included. */
export const measuredSeconds = ({ metrics: { seconds = 0, folds } }: TrialRecord): number =>
  seconds / (folds || 1);

export const foldSecondsOf = (trial: TrialRecord): FoldSeconds =>
  (trial.attributes[FOLD_SECONDS] as FoldSeconds | undefined) ?? {
    fit: measuredSeconds(trial),
    score: 0,
  };

function hasCostlyQueries({ params }: Trial): boolean {
  const descriptor = getAlgorithm(String(params[ALGORITHM]));
  const members = descriptor.members?.({ ...parseParams(descriptor.name), ...params }) ?? [];
  return [descriptor, ...members.map(getAlgorithm)].some(({ costlyQueries }) => costlyQueries);
}

export class Costs {
  readonly shapes: SearchData['shapes'];
  /** The users that a fold scores, and the test. */
  readonly users: { fold: number; test: number };
  private readonly estimates = new WeakMap<
    Params,
    { here: number; whole: number; bytes: number }
  >();

  constructor({ shapes, folds, test }: SearchData) {
    this.shapes = shapes;
    this.users = { fold: folds.counts(folds.count - 1).users, test: test.counts(0).users };
  }

  private estimate(trial: Trial): { here: number; whole: number; bytes: number } {
    if (!this.estimates.has(trial.params)) {
      const { seconds: whole, bytes } = estimateOf(trial, this.shapes.whole);
      const here = estimateOf(trial, this.shapes.searched).seconds;
      this.estimates.set(trial.params, { here: here + 1e-9, whole: whole + 1e-9, bytes });
    }
    return this.estimates.get(trial.params)!;
  }

  private growth(trial: Trial): number {
    const { here, whole } = this.estimate(trial);
    return (whole / here) ** STEEPER;
  }

  private timedSiblings({ params }: Trial, history: readonly TrialRecord[]): TrialRecord[] {
    return history.filter(
      (other) => other.params[ALGORITHM] === params[ALGORITHM] && other.attributes[FOLD_SECONDS],
    );
  }

  /** One fold's fit with nothing in the cache. */
  coldFit(trial: TrialRecord, history: readonly TrialRecord[]): number {
    const own = foldSecondsOf(trial).fit;
    if (getAlgorithm(String(trial.params[ALGORITHM])).steps) return own;
    const most = ALIKE * this.estimate(trial).here;
    return this.timedSiblings(trial, history)
      .filter((other) => this.estimate(other).here <= most)
      .reduce((longest, other) => Math.max(longest, foldSecondsOf(other).fit), own);
  }

  /** One fit on all the users. */
  fit(trial: TrialRecord, history: readonly TrialRecord[]): number {
    return MORE_DATA * this.growth(trial) * this.coldFit(trial, history);
  }

  /** Fitting on all the users, and scoring this many. */
  test(trial: TrialRecord, history: readonly TrialRecord[], users = this.users.test): number {
    const each = foldSecondsOf(trial).score / this.users.fold;
    const slower = hasCostlyQueries(trial) ? MORE_DATA * this.growth(trial) : 1;
    return this.fit(trial, history) + users * each * slower;
  }

  get preparation(): number {
    return SECONDS_PER_ROW * this.shapes.whole.rows;
  }

  private storing(trial: Trial): number {
    return this.preparation + this.estimate(trial).bytes / BYTES_PER_SECOND;
  }

  /** Testing, refitting and storing. */
  conclusion(trial: TrialRecord, history: readonly TrialRecord[]): number {
    return this.test(trial, history) + this.fit(trial, history) + this.storing(trial);
  }

  /** The same for a setting that has not run, corrected by its family's first trial if there is one. */
  forecast(setting: Trial, history: readonly TrialRecord[]): number {
    const [first] = this.timedSiblings(setting, history);
    const speed = first ? foldSecondsOf(first).fit / this.estimate(first).here : 1;
    const fit = speed * this.estimate(setting).here * this.growth(setting);
    return 2 * MORE_DATA * fit + this.storing(setting);
  }

  /** How many of its folds it costs to conclude a combination, whose members are not yet known. */
  get finalFits(): number {
    const { whole, searched } = this.shapes;
    const moreUsers = Math.max(this.users.test / this.users.fold - 1, 0);
    return 2 * (whole.rows / searched.rows) ** STEEPER + moreUsers / 3 + 0.2;
  }
}
