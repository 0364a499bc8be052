import { usualScoring } from '@tunery/algorithms';
import type { Goal, Split } from '@tunery/contracts';
import type { Dataset, Role } from '@tunery/datasets';
import { filterDataset } from '@tunery/evaluation';
import { type Command, Option } from 'commander';
import type { Context } from './context.ts';
import { number, wholeNumber } from './flags.ts';
import { type ItemFlags, withItemFlags, withItemInfo } from './item-input.ts';
import { type ReadFlags, readInput, withReadFlags } from './input.ts';
import { counted } from './terminal/format.ts';

export interface TrainingFlags extends ReadFlags, ItemFlags {
  kCore?: number;
  minRating?: number;
}

export interface SplitFlags {
  goal?: Goal;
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

export function withTestFlag(command: Command): Command {
  return command.addOption(
    new Option('--test <file>', 'Test data, read with the same flags').conflicts('testShare'),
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
  const goal = flags.goal ?? usualScoring([flags.algorithm ?? []].flat()).goal;
  const byBasket = flags.split ? flags.split === 'baskets' : goal === 'cart';
  const needs: Role[] = [byBasket ? 'basket' : 'user', ...(timed ? ['time' as const] : [])];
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
  const test = await readInput(context, flags.test, flags, [
    flags.goal === 'cart' ? 'basket' : 'user',
  ]);
  return { dataset, test: await filtered(context, test, { minRating: flags.minRating }) };
}
