import { usualScoring } from '@tunery/algorithms';
import type { Dataset, Role } from '@tunery/datasets';
import { filterDataset, type Split, SPLITS } from '@tunery/evaluation';
import { type Command, Option } from 'commander';
import type { Context } from './context.ts';
import { number, share, wholeNumber } from './flags.ts';
import { type ItemFlags, withItemFlags, withItemInfo } from './item-input.ts';
import { type ReadFlags, readInput, withReadFlags } from './input.ts';
import { counted } from './terminal/format.ts';

export interface TrainingFlags extends ReadFlags, ItemFlags {
  kCore?: number;
  minRating?: number;
}

export interface SplitFlags {
  split?: Split;
  folds?: number;
  test?: string;
  testShare?: number;
}

export function withTrainingFlags(command: Command): Command {
  return withItemFlags(withReadFlags(command))
    .option('--min-rating <x>', 'Leave out rows whose value is below this', number)
    .option(
      '--k-core <k>',
      'Keep users and items that have at least k of each other',
      wholeNumber(1),
    );
}

export function withSplitFlags(command: Command, shareMeans: string): Command {
  return command
    .addOption(
      new Option('--split <kind>', 'How to split (default: kfold; for miners, baskets)').choices(
        SPLITS,
      ),
    )
    .option('--folds <n>', 'Folds of the split (default: 3)', wholeNumber(1, 100))
    .option('--test <file>', 'Test data, read with the same flags')
    .addOption(
      new Option('--test-share <share>', `${shareMeans} (default: 0.2)`)
        .argParser(share)
        .conflicts('test'),
    );
}

async function filtered(
  context: Context,
  dataset: Dataset,
  filters: Pick<TrainingFlags, 'kCore' | 'minRating'>,
): Promise<Dataset> {
  const { kCore, minRating } = filters;
  if (kCore === undefined && minRating === undefined) return dataset;
  const { dataset: kept, removed } = await filterDataset(dataset, { kCore, minRating });
  const parts = [
    counted(removed.rows, 'row'),
    counted(removed.users, 'user'),
    counted(removed.items, 'item'),
  ];
  context.note(`The filters left out ${parts.join(', ')}.`);
  return kept;
}

/** The data to train on, and the test file if one was named. */
export async function readTraining(
  context: Context,
  file: string,
  flags: TrainingFlags & SplitFlags & { algorithm?: string | string[] },
): Promise<{ dataset: Dataset; test: Dataset | undefined }> {
  const timed = flags.split === 'temporal' || flags.split === 'rolling';
  const split = flags.split ?? usualScoring([flags.algorithm ?? []].flat()).split;
  const needs: Role[] = [
    split === 'baskets' ? 'basket' : 'user',
    ...(timed ? ['time' as const] : []),
  ];
  const events = await filtered(context, await readInput(context, file, flags, needs), flags);
  const { lowRatings: low } = events.report;
  if (low && flags.minRating === undefined && flags.algorithm !== 'svd') {
    context.note(
      `${counted(low.count, 'rating')} under ${low.below} counted as interest too; --min-rating ${low.below} leaves them out.`,
    );
  }
  const dataset = await withItemInfo(context, events, flags);
  if (flags.test === undefined) return { dataset, test: undefined };
  // A k-core of the test data would drop users for having few test items.
  const test = await readInput(context, flags.test, flags, ['user']);
  return { dataset, test: await filtered(context, test, { minRating: flags.minRating }) };
}
