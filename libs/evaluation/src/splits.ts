import { checkSeed } from '@tunery/algorithms';
import {
  countsRepeats,
  type Goal,
  InputError,
  type Protocol,
  type Split,
  SPLITS,
} from '@tunery/contracts';

export interface SplitOptions {
  /** By default it is chosen from the data. */
  split?: Split;
  /** Default 3. `holdout`, `temporal` and `leave-last-out` always give one. */
  folds?: number;
  /** The part that is tested, where the number of folds does not settle it. Default 0.2, or 0.1 for a split by time that was chosen from the data. */
  testShare?: number;
  /** For `users`: the part of a held-out user's items that is hidden. Default 0.2. */
  hiddenShare?: number;
  seed?: number;
  /** Count a test item that the user already had, and let models recommend such items. */
  scoreRepeats?: boolean;
}

const MOST_FOLDS = 100;

/** A split as the native core takes it. */
export interface Cut {
  method: Split | 'windows' | 'latest' | 'orders';
  folds: number;
  share: number;
  hidden: number;
  seed: number;
  repeats: boolean;
  goal: Goal;
  cuts?: number[];
  sample?: number;
}

/** Checks the options of a named split, and puts them in native form. */
export function namedCut(options: SplitOptions): Cut {
  const { split = 'kfold', folds = 3, scoreRepeats: repeats = false } = options;
  const { testShare: share = 0.2, hiddenShare: hidden = 0.2 } = options;
  if (!SPLITS.includes(split)) {
    throw new InputError(`There is no split "${split}". Choose from: ${SPLITS.join(', ')}.`);
  }
  const fewest = split === 'kfold' ? 2 : 1;
  if (!Number.isInteger(folds) || folds < fewest || folds > MOST_FOLDS) {
    throw new InputError(
      `The ${split} split takes ${fewest} to ${MOST_FOLDS} folds, not ${folds}.` +
        (folds === 1 ? ' For a single one, use the holdout split.' : ''),
    );
  }
  for (const [name, part] of Object.entries({ 'test share': share, 'hidden share': hidden })) {
    if (!(part > 0 && part < 1)) {
      throw new InputError(`The ${name} must be above 0 and below 1, not ${part}.`);
    }
  }
  const seed = Math.abs(checkSeed(options.seed));
  return { method: split, folds, share, hidden, seed, repeats, goal: repeats ? 'any' : 'new' };
}

/** What a cut follows from. */
export type Rules = Omit<Protocol, 'summary' | 'notes'>;

/** The split that hides one part in the manner of another. */
const SINGLE: Partial<Record<Split, Split>> = { kfold: 'holdout', rolling: 'temporal' };

function methodOf({ split, automatic, cuts, wholeBaskets }: Rules): Cut['method'] | undefined {
  if (cuts) return 'windows';
  if (wholeBaskets) return 'orders';
  return automatic && split === 'leave-last-out' ? 'latest' : undefined;
}

/**
 * A protocol's folds. `validation` is for the data that is left once `test` has been set aside,
 * and `whole` for data from which nothing has been.
 */
export function cutOf(
  rules: Rules,
  part: 'validation' | 'test' | 'whole',
  options: Pick<SplitOptions, 'seed' | 'hiddenShare' | 'scoreRepeats'> = {},
): Cut {
  const { goal, cuts, sample, testSample } = rules;
  const [method, test] = [methodOf(rules), part === 'test'];
  const named = namedCut({
    seed: options.seed,
    hiddenShare: options.hiddenShare,
    split: test ? (SINGLE[rules.split] ?? rules.split) : rules.split,
    folds: test ? 1 : rules.folds,
    testShare: part === 'validation' && method !== 'latest' ? undefined : rules.testShare,
    scoreRepeats: options.scoreRepeats || countsRepeats(goal),
  });
  return {
    ...named,
    goal,
    method: method ?? named.method,
    cuts: test ? cuts?.slice(-1) : cuts?.slice(0, rules.folds),
    sample: { validation: sample, test: testSample, whole: undefined }[part],
  };
}
