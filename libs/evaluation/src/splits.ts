import { checkSeed } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';

export const SPLITS = [
  'kfold',
  'holdout',
  'leave-one-out',
  'leave-last-out',
  'temporal',
  'rolling',
  'users',
  'baskets',
] as const;
export type Split = (typeof SPLITS)[number];

export interface SplitOptions {
  /** Default `kfold`. */
  split?: Split;
  /** Default 3. `holdout`, `temporal` and `leave-last-out` always give one. */
  folds?: number;
  /** The part that is tested, where the number of folds does not settle it. Default 0.2. */
  testShare?: number;
  /** For `users`: the part of a held-out user's items that is hidden. Default 0.2. */
  hiddenShare?: number;
  seed?: number;
  /** Count a test item that the user already had, and let models recommend such items. */
  scoreRepeats?: boolean;
}

const MOST_FOLDS = 100;

/** Checks the options, and puts them in native form. */
export function splitJson(options: SplitOptions): string {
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
  return JSON.stringify({ method: split, folds, share, hidden, seed, repeats });
}
