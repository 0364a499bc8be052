import { encodeItems } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import { type Dataset, withCatalog, withItemEmbeddings, withItemText } from '@tunery/datasets';
import { type Command, Option } from 'commander';
import { type CatalogFlags, readCatalogFlag, withCatalogFlags } from './catalog-flags.ts';
import type { Context } from './context.ts';
import { list } from './flags.ts';

export interface ItemFlags extends CatalogFlags {
  itemText?: string;
  itemTextColumns?: string[];
  itemEmbeddings?: string;
  encoder?: string;
}

export function withItemFlags(command: Command): Command {
  const options = [
    new Option('--item-text <file>', 'A table of item IDs and text that describes them'),
    new Option(
      '--item-text-columns <columns>',
      'Its columns to read (default: all that hold words)',
    ).argParser(list),
    new Option('--item-embeddings <file>', 'A table of item IDs and their vectors'),
    new Option(
      '--encoder <folder>',
      'An ONNX sentence encoder that turns item text into vectors',
    ).conflicts('itemEmbeddings'),
  ];
  withCatalogFlags(command);
  for (const option of options) command.addOption(option.helpGroup('About the items:'));
  return command;
}

/** The dataset with the catalog that the flags name, if they do. */
export async function withCatalogFlag(
  context: Context,
  dataset: Dataset,
  flags: CatalogFlags,
): Promise<Dataset> {
  const { table, report } = dataset;
  const ids = flags.catalog === undefined ? [] : table.itemIds();
  const known = { ids, column: report.columns.item, owner: 'the data' };
  const catalog = await readCatalogFlag(context, flags, known);
  return catalog ? withCatalog(dataset, catalog) : dataset;
}

/** Adds the side inputs that the flags name. */
export async function withItemInfo(
  context: Context,
  given: Dataset,
  flags: ItemFlags,
): Promise<Dataset> {
  const { itemText, itemTextColumns: columns, itemEmbeddings, encoder } = flags;
  if (columns && !itemText) throw new InputError('--item-text-columns needs --item-text FILE.');
  const [{ call }, events] = [context, await withCatalogFlag(context, given, flags)];
  const dataset = itemText ? await withItemText(events, itemText, { columns, ...call }) : events;
  if (itemEmbeddings) return withItemEmbeddings(dataset, itemEmbeddings, call);
  return encoder ? encodeItems(dataset, encoder, call) : dataset;
}
