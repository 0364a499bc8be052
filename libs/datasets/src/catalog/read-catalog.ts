// A catalog from any table that the reader can open.
import { type CallOptions, type CatalogRow, InputError, parseInput } from '@tunery/contracts';
import { z } from 'zod';
import { share, TOTAL } from '../columns/cells.ts';
import { isLabelName, nameRank, plainName } from '../columns/names.ts';
import { Dataset } from '../dataset.ts';
import { nativeSync } from '../native-call.ts';
import type { ReadOptions } from '../options.ts';
import { readTable } from '../read-dataset.ts';
import { counted } from '../report.ts';
import type { DataSource } from '../sources/index.ts';
import type { Table, TableColumn } from '../table.ts';
import { attributeOf, AVAILABLE, valueOf } from './attribute.ts';
import { Catalog, checkSize, idOf } from './catalog.ts';

type Spelling = 'sheet' | 'table' | 'query' | 'separator' | 'encoding' | 'header' | 'decimal';

export interface CatalogOptions extends CallOptions, Pick<ReadOptions, Spelling> {
  /** The column of item IDs, by name or position. By default it is found by its header. */
  id?: string | number;
  /** The column of titles, likewise. */
  title?: string | number;
}

/** The items that a catalog is meant for, and what their column was called. */
export interface KnownItems {
  ids: string[];
  column?: string;
}

/** A catalog of what is on sale today may lack many old items, but hardly four in five. */
const LEAST_MATCH = 0.2;
const PLAIN_TITLES = ['name', 'label', 'titel', 'nom', 'nombre', 'titre'];

function chosen({ name, columns }: Table, wanted: string | number): TableColumn {
  const column = columns.find((one) => one.name === wanted) ?? columns[Number(wanted) - 1];
  if (column) return column;
  const choices = columns.map((one) => one.name).join(', ');
  throw new InputError(`${name} has no column "${wanted}". Choose from: ${choices}.`);
}

/** The name with the lowest rank, of those that have one. */
function bestNamed(names: string[], rankOf: (name: string) => number): string[] {
  return names.filter((name) => rankOf(name) >= 0).sort((a, b) => rankOf(a) - rankOf(b));
}

function idRank(name: string, known?: KnownItems): number {
  const [plain, rank] = [plainName(name), nameRank('item', name)];
  if (name === known?.column && !/^\d+$/.test(name)) return 0;
  if (plain === 'id') return 2;
  // Beside events "stock" is a stock code. In a catalog it is a count.
  if (rank < 0 || plain === 'stock' || isLabelName(name)) return -1;
  return plain.endsWith('id') ? 1 : 3 + rank;
}

function titleRank(name: string): number {
  const plain = plainName(name);
  if (PLAIN_TITLES.includes(plain)) return 1000;
  return isLabelName(name) ? nameRank('label', name) + (plain.includes('desc') ? 2000 : 0) : -1;
}

function idColumn(
  { columns }: Table,
  known: KnownItems | undefined,
  ids: Set<string>,
): TableColumn {
  const named = bestNamed(
    columns.map(({ name }) => name),
    (name) => idRank(name, known),
  ).map((name) => columns.find((column) => column.name === name)!);
  const usual = named[0] ?? columns[0]!;
  if (usual.sample.some((cell) => ids.has(idOf(cell)))) return usual;
  // Counts and prices may look like IDs, but they repeat.
  const fits = ({ name, sample }: TableColumn): boolean =>
    new Set(sample).size > 0.9 * sample.length &&
    share(sample, (cell) => ids.has(idOf(cell))) > 0.5 &&
    (named.some((one) => one.name === name) || sample.some((cell) => /\p{L}/u.test(cell)));
  return columns.find(fits) ?? usual;
}

/** Of two rows with one ID, the later counts. */
function build(
  rows: Record<string, unknown>[],
  { id, title, names }: { id: string; title: string | undefined; names: string[] },
  notes: string[],
): Catalog {
  checkSize(rows.length, names.length - 1);
  const named = rows.filter((row) => idOf(row[id] ?? '') !== '');
  const byId = new Map(named.map((row) => [idOf(row[id]), row]));
  if (byId.size === 0) throw new InputError(`No row of the catalog has an ID in "${id}".`);
  if (named.length < rows.length)
    notes.push(`Skipped ${counted(rows.length - named.length, 'row')} of the catalog with no ID.`);
  if (byId.size < named.length)
    notes.push(
      `The catalog repeats an ID in ${counted(named.length - byId.size, 'row')}; the last of each counts.`,
    );
  const [ids, kept] = [[...byId.keys()], [...byId.values()]];
  const columns = names
    .filter((name) => name !== id)
    .map((name) => {
      const cells = kept.map((row) => (Object.hasOwn(row, name) ? row[name] : null));
      // In filters and patches, `id` is always the item's.
      const own = name.toLowerCase() === 'id' ? `${name}_column` : name;
      return attributeOf(own, ids, cells, name === title);
    });
  return new Catalog({ ids, title: title ?? null, columns }, notes);
}

/** From rows as a request gives them, each with an `id`. */
export function catalogOfRows(rows: CatalogRow[]): Catalog {
  const seen = new Map([['id', 'id']]);
  for (const name of rows.flatMap((row) => Object.keys(row))) {
    const first = seen.get(name.toLowerCase()) ?? name;
    if (first !== name) throw new InputError(`The rows have both "${first}" and "${name}".`);
    checkSize(rows.length, seen.set(name.toLowerCase(), name).size - 1);
  }
  const names = [...seen.values()];
  return build(rows, { id: 'id', title: bestNamed(names, titleRank)[0], names }, []);
}

const storedSchema = z.object({
  version: z.literal(1),
  title: z.string().nullable(),
  ids: z.array(z.string().min(1)),
  columns: z.array(
    z.object({
      name: z.string().min(1),
      type: z.enum(['text', 'number', 'boolean', 'list']),
      values: z.array(z.unknown()),
    }),
  ),
});

/** Opens a stored form that a client sent, and so trusts none of it. */
export function catalogOfBytes(bytes: Uint8Array): Catalog {
  let json: unknown;
  try {
    json = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw new InputError('The catalog is cut short or damaged.');
  }
  const { title, ids, columns } = parseInput(storedSchema, json, 'catalog');
  checkSize(ids.length, columns.length);
  const names = new Set(['id', ...columns.map(({ name }) => name.toLowerCase())]);
  const sound =
    new Set(ids).size === ids.length &&
    names.size === columns.length + 1 &&
    columns.every(({ name, type }) => name.toLowerCase() !== AVAILABLE || type === 'boolean') &&
    (title === null || columns.some(({ name, type }) => name === title && type === 'text'));
  if (!sound) throw new InputError("The catalog's IDs or attributes do not fit together.");
  const typed = columns.map((column) => ({
    ...column,
    values: ids.map((id, row) => valueOf(column, id, column.values[row])),
  }));
  return new Catalog({ ids, title, columns: typed });
}

const isRecord = (cell: unknown): boolean =>
  Array.isArray(cell) ? cell.some(isRecord) : typeof cell === 'object' && cell !== null;

async function read(
  source: DataSource,
  { id, title, ...options }: CatalogOptions,
  known: KnownItems | undefined,
): Promise<Catalog> {
  const ids = new Set(known?.ids);
  let [idAt, titleAt, headed, first] = [0, -1, true, ''];
  const textColumns = (table: Table): TableColumn[] => {
    const { columns, facts } = table;
    const key = id === undefined ? idColumn(table, known, ids) : chosen(table, id);
    const others = columns.filter((column) => column !== key);
    const [best] = bestNamed(
      others.map(({ name }) => name),
      titleRank,
    );
    headed = facts.header !== false;
    first = idOf(key.sample[0] ?? '');
    const isTitle = ({ name, sample }: TableColumn): boolean =>
      headed ? name === best : share(sample, (cell) => /\p{L}/u.test(cell)) > 0.5;
    const label = title === undefined ? others.find(isTitle) : chosen(table, title);
    [idAt, titleAt] = [columns.indexOf(key), label && label !== key ? columns.indexOf(label) : -1];
    return label ? [key, label] : [key];
  };
  const { table, notes } = await readTable(source, { format: 'long', ...options, textColumns });
  if (!headed && !ids.has(first) && !options.header && source !== '-') {
    const withHeader = (): Promise<Catalog> =>
      read(source, { id, title, ...options, header: 'yes' }, known);
    if (idRank(first) >= 0) return withHeader();
    // A first row of short words that names no known item is a header too.
    const again = known && (await withHeader().catch(() => undefined));
    if (again?.attributes.every(({ name }) => /^\p{L}\D{0,29}$/u.test(name))) return again;
  }
  const names = table.columns;
  checkSize(table.count, names.length - 1);
  const rows = await table.toArray(undefined, options);
  for (const row of rows)
    for (const name of names) if (isRecord(row[name])) row[name] = JSON.stringify(row[name]);
  const key = names[idAt]!;
  const last = idOf(rows.at(-1)?.[key] ?? '');
  if (TOTAL.test(last) && !ids.has(last) && rows.pop()) notes.push('Skipped 1 row: totals row.');
  // A separator at the end of each line makes a column with neither a name nor a cell.
  const kept = names.filter(
    (name) => !/^\d+$/.test(name) || rows.some((row) => row[name] !== null),
  );
  return build(
    rows,
    { id: key, title: kept.find((name) => name === names[titleAt]), names: kept },
    notes,
  );
}

/** Refuses a catalog that is evidently of other items. Gives the number of `ids` that it has. */
export function checkMatch(catalog: Catalog, ids: string[], owner: string): number {
  const lacking = ids.filter((id) => catalog.rowOf(id) < 0);
  const matched = ids.length - lacking.length;
  if (matched >= LEAST_MATCH * ids.length) return matched;
  const some = (all: string[]): string =>
    all
      .slice(0, 3)
      .map((id) => JSON.stringify(id.slice(0, 60)))
      .join(', ');
  const known = new Set(ids);
  const strange = catalog.ids.filter((id) => !known.has(id));
  throw new InputError(
    `The catalog has only ${matched} of ${owner}'s ${counted(ids.length, 'item')}. It lacks IDs such as ` +
      `${some(lacking)}, and has ${some(strange.length > 0 ? strange : catalog.ids)}. ` +
      'Check that both spell IDs alike, or name the column with --catalog-id.',
  );
}

/** Reads a table with a row per item. */
export function readCatalog(source: DataSource, options: CatalogOptions = {}): Promise<Catalog> {
  return read(source, options, undefined);
}

/** Reads the catalog of these items, which help to find its IDs, and checks that it is theirs. */
export async function catalogFor(
  known: KnownItems & { owner: string },
  source: DataSource | Catalog,
  options: CatalogOptions = {},
): Promise<Catalog> {
  const catalog = source instanceof Catalog ? source : await read(source, options, known);
  checkMatch(catalog, known.ids, known.owner);
  return catalog;
}

/** A copy of the dataset with the catalog's titles and text. Models that are fitted on it keep the catalog. */
export async function withCatalog(
  dataset: Dataset,
  source: DataSource | Catalog,
  options: CatalogOptions = {},
): Promise<Dataset> {
  const { table, report } = dataset;
  const ids = table.itemIds();
  const known = { ids, column: report.columns.item, owner: 'the data' };
  const catalog = await catalogFor(known, source, options);
  const [words, own] = [catalog.texts(), table.itemTexts()];
  const text = ids.map((id, at) => words[catalog.rowOf(id)] || (own?.[at] ?? ''));
  const info = {
    labels: catalog.labelsOf(ids, table.itemLabels()),
    // Text that the user named for the purpose stays.
    text: !dataset.has('text') && text.some(Boolean) ? text : undefined,
    catalog: catalog.toBytes(),
  };
  return new Dataset(
    nativeSync(() => table.withItemInfo(info)),
    report,
  );
}
