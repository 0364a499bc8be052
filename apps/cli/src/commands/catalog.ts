import { type CatalogView, InputError } from '@tunery/contracts';
import { readCatalog } from '@tunery/datasets';
import type { Command } from 'commander';
import { type CatalogFlags, readCatalogFlag, withCatalogColumnFlags } from '../catalog-flags.ts';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { openModel } from '../open-model.ts';
import { counted, table } from '../terminal/format.ts';

/** What one request may hold. */
const MOST_CELLS = 90_000;

function print(context: Context, view: CatalogView): void {
  const { model, origin, items, title, attributes } = view;
  const rows = attributes.map(({ name, type }) => [name, name === title ? 'title' : type]);
  context.print(view, () => [
    origin === 'live'
      ? `Every version of ${model} answers by a catalog of ${counted(items, 'item')}.`
      : `The latest version of ${model} was trained with a catalog of ${counted(items, 'item')}.`,
    table(['attribute', 'holds'], rows),
  ]);
}

async function set(
  context: Context,
  flags: CatalogFlags,
  name: string,
  file: string,
): Promise<void> {
  const { model } = await openModel(context, `models:/${name}@latest`);
  const known = { ids: model.itemIds(), owner: 'the model' };
  const catalog = await readCatalogFlag(context, { ...flags, catalog: file }, known);
  print(context, await (await context.client()).catalogs.set(name, catalog!));
}

async function patch(
  context: Context,
  { catalogId, catalogTitle }: CatalogFlags,
  name: string,
  file: string,
): Promise<void> {
  const changes = await readCatalog(file, { id: catalogId, title: catalogTitle, ...context.call });
  for (const note of changes.notes) context.note(note);
  if (changes.size * (changes.attributes.length + 2) > MOST_CELLS)
    throw new InputError(`${file} is too large for a patch. Use \`tunery catalog set\`.`);
  const rows = changes.ids.map((id) => ({ ...changes.get(id), id }));
  print(context, await (await context.client()).catalogs.patch(name, rows));
}

async function show(context: Context, _flags: object, name: string): Promise<void> {
  print(context, await (await context.client()).catalogs.get(name));
}

async function remove(context: Context, _flags: object, name: string): Promise<void> {
  await (await context.client()).catalogs.delete(name);
  context.print(
    { deleted: name },
    () => `Each version of ${name} now answers by the catalog that it was trained with, if any.`,
  );
}

export function define(program: Command): void {
  const parent = withExample(
    program.command('catalog').description("Change a registered model's items, with no retraining"),
    'catalog set shop products.csv',
  );
  const verb = (name: string, description: string, file = ''): Command => {
    const command = parent.command(name).description(description).argument('<model>');
    if (file) withCatalogColumnFlags(command.argument('<file>', 'A table with a row per item'));
    return withExample(command, `catalog ${name} shop ${file}`.trim());
  };
  verb('set', 'Replace the catalog of all its versions', 'products.csv').action(action(set));
  verb('patch', 'Change or add the rows of a file', 'stock.csv').action(action(patch));
  verb('show', "List the catalog's attributes").action(action(show));
  verb('delete', 'Go back to the catalogs that the versions were trained with').action(
    action(remove),
  );
}
