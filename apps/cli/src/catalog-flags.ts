import type { CatalogOptions } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import type { Catalog } from '@tunery/datasets';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Context } from './context.ts';
import { list, number, setting, wholeNumber } from './flags.ts';
import { counted } from './terminal/format.ts';

export interface CatalogFlags {
  catalog?: string;
  catalogId?: string;
  catalogTitle?: string;
}

export type SelectionFlags = Omit<CatalogOptions, 'catalog'> & { offset?: number };

const GROUP = 'About the items:';

export function withCatalogColumnFlags(command: Command): Command {
  const column = (flag: string, what: string): Option =>
    new Option(
      `${flag} <column>`,
      `The catalog's column of ${what} (default: found by its header)`,
    ).helpGroup(GROUP);
  return command
    .addOption(column('--catalog-id', 'item IDs'))
    .addOption(column('--catalog-title', 'titles'));
}

export function withCatalogFlags(command: Command): Command {
  const description = 'A table with a row per item: its ID, its title and any attributes';
  return withCatalogColumnFlags(
    command.addOption(new Option('--catalog <file>', description).helpGroup(GROUP)),
  );
}

/** Reads `--catalog`, if it was given, and says what was understood of it. */
export async function readCatalogFlag(
  context: Context,
  { catalog: file, catalogId: id, catalogTitle: title }: CatalogFlags,
  known: { ids: string[]; column?: string; owner: string },
): Promise<Catalog | undefined> {
  if (file === undefined) {
    if (id ?? title) throw new InputError('--catalog-id and --catalog-title need --catalog FILE.');
    return undefined;
  }
  const { catalogFor, checkMatch } = await import('@tunery/datasets');
  const catalog = await catalogFor(known, file, { id, title, ...context.call });
  const matched = checkMatch(catalog, known.ids, known.owner);
  const columns = catalog.attributes.map(
    ({ name, type }) => `${name} (${name === catalog.title ? 'title' : type})`,
  );
  context.understood(
    `The catalog has ${matched} of ${known.owner}'s ${counted(known.ids.length, 'item')}, and ` +
      `${catalog.size - matched} new. Attributes: ${columns.join(', ') || 'none'}.`,
  );
  for (const note of catalog.notes) context.note(note);
  return catalog;
}

function caps(text: string, before: Record<string, number> = {}): Record<string, number> {
  if (!text.includes('='))
    throw new InvalidArgumentError('Write it as attribute=number, such as category=2.');
  const pairs = Object.entries(setting(text)).map(([name, most]) => [name, wholeNumber(1)(most)]);
  return { ...before, ...Object.fromEntries(pairs) };
}

function boosts(text: string, before: SelectionFlags['boost'] = []): SelectionFlags['boost'] {
  const [, factor, filter] = /^([^:]+):(.+)$/s.exec(text) ?? [];
  if (!factor || !filter)
    throw new InvalidArgumentError('Write it as FACTOR:FILTER, such as "2:margin > 0.3".');
  return [...before, { filter, factor: number(factor) }];
}

export function withSelectionFlags(command: Command): Command {
  const options = [
    new Option('--filter <condition>', `Only items that meet it, as in "category = 'Tea'"`),
    new Option('--max-per <attribute=n>', 'The most items that may share a value').argParser(caps),
    new Option(
      '--boost <factor:condition>',
      'Divide the place of the items that meet it by the factor',
    ).argParser(boosts),
    new Option('--attributes <names>', 'Attributes to give with each item').argParser(list),
    new Option('--offset <n>', 'Skip this many of the best, for a later page').argParser(
      wholeNumber(0),
    ),
  ];
  for (const option of options) command.addOption(option.helpGroup('Choosing by the catalog:'));
  return command;
}

export function selectionOf(flags: SelectionFlags): SelectionFlags {
  const { filter, maxPer, boost, attributes, offset } = flags;
  return { filter, maxPer, boost, attributes, offset };
}
