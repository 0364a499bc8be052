// Side inputs: a text or an embedding for each item, from a table with a row per item.
import { type CallOptions, InputError } from '@tunery/contracts';
import { Dataset } from './dataset.ts';
import { readError } from './errors.ts';
import { nativeSync } from './native-call.ts';
import { Session } from './session.ts';
import { type DataSource, nameOf, openSource } from './sources/index.ts';
import type { Table, TableColumn } from './table.ts';

export interface ItemVectors {
  ids: string[];
  /** Row-major, one row per ID. */
  values: Float32Array;
}

const PAGE_ROWS = 5000;
const ID_NAME = /^(item|product|sku|(item|product|movie)?[ _]?id)$/i;
const NUMBER = /^[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?$/i;

const plain = (cell: string): string => cell.normalize('NFKC').replaceAll('−', '-');

/** By majority, so that one bad cell is reported instead of hiding its whole column. */
function holdsNumbers({ sample }: TableColumn): boolean {
  return 2 * sample.filter((cell) => NUMBER.test(plain(cell))).length >= Math.max(sample.length, 1);
}

function idColumn({ columns }: Table, { report }: Dataset): TableColumn {
  const named = columns.filter(({ name }) => !/^\d+$/.test(name));
  return (
    named.find(({ name }) => name === report.columns.item) ??
    named.find(({ name }) => ID_NAME.test(name)) ??
    columns[0]!
  );
}

/** Calls `visit` with each item's position in the dataset and its chosen cells, joined by spaces. */
async function eachItem(
  dataset: Dataset,
  source: DataSource,
  call: CallOptions,
  choose: (others: TableColumn[], table: Table) => TableColumn[],
  visit: (item: number, cells: string, id: string) => void,
): Promise<void> {
  const positions = new Map(dataset.table.itemIds().map((id, at) => [id, at]));
  let matched = false;
  const read = async (session: Session): Promise<void> => {
    let table = await openSource(session, source, { format: 'long' });
    // A first row that names no item is of no use as data, whether or not it looks like a header.
    if (
      !table.facts.header &&
      !table.columns.some(({ sample }) => positions.has(sample[0] ?? ''))
    ) {
      const headed = openSource(session, source, { format: 'long', header: 'yes' });
      table = await headed.catch(() => table);
    }
    await session.seal();
    const key = idColumn(table, dataset);
    const chosen = choose(
      table.columns.filter((column) => column !== key),
      table,
    );
    const cells = chosen.map(({ sql }) => `${sql}::VARCHAR`).join(', ');
    await session.run(
      `CREATE TEMP TABLE item_info AS SELECT ${key.sql}::VARCHAR AS id, ` +
        `concat_ws(' ', ${cells}) AS cells FROM (${table.sql})`,
    );
    for (let first = 0, more = true; more; first += PAGE_ROWS) {
      const rows = await session.all<{ id: string | null; cells: string }>(
        `SELECT * FROM item_info WHERE rowid >= ${first} AND rowid < ${first + PAGE_ROWS}`,
      );
      for (const row of rows) {
        const id = (row.id ?? '').trim().normalize();
        const item = positions.get(id) ?? positions.get(id.replace(/\.0$/, ''));
        if (item !== undefined) visit(item, row.cells, id);
        matched ||= item !== undefined;
      }
      more = rows.length === PAGE_ROWS;
    }
  };
  await Session.use(call, read).catch((error) => Promise.reject(readError(error, nameOf(source))));
  if (!matched) throw noMatch(nameOf(source), dataset);
}

function noMatch(name: string, { table }: Dataset): InputError {
  const example = table.itemIds()[0];
  return new InputError(
    `${name} names no item of the data, such as "${example}". Put the item ID in its first column.`,
  );
}

/** A copy of the dataset with item text. By default it joins every column that holds words. */
export async function withItemText(
  dataset: Dataset,
  source: DataSource,
  { columns, ...call }: { columns?: (string | number)[] } & CallOptions = {},
): Promise<Dataset> {
  const choose = (others: TableColumn[], table: Table): TableColumn[] => {
    const choices = table.columns.map(({ name }) => name).join(', ');
    const wordy = others.filter(
      (column) => !holdsNumbers(column) && column.sample.some((cell) => /\p{L}/u.test(cell)),
    );
    const chosen = columns?.map((wanted) => {
      const column =
        table.columns.find(({ name }) => name === wanted) ?? table.columns[Number(wanted) - 1];
      if (column) return column;
      throw new InputError(`${table.name} has no column "${wanted}". Choose from: ${choices}.`);
    });
    if ((chosen ?? wordy).length > 0) return chosen ?? wordy;
    throw new InputError(`${table.name} has no column of text beside the item ID.`);
  };
  const text = Array.from({ length: dataset.items }, () => '');
  await eachItem(
    dataset,
    source,
    call,
    choose,
    (item, cells) => (text[item] = cells.trim().normalize()),
  );
  return new Dataset(dataset.table.withItemInfo({ text }), dataset.report);
}

function vectorColumns(others: TableColumn[], { name }: Table): TableColumn[] {
  const list = others.find(
    ({ type, sample }) => type.endsWith(']') || /^\[[-+\d\s.]/.test(sample[0] ?? ''),
  );
  const chosen = list ? [list] : others.filter(holdsNumbers);
  if (chosen.length > 0) return chosen;
  throw new InputError(
    `${name} has no vectors. Give an item ID, then a list of numbers or a column per number.`,
  );
}

/** A copy of the dataset with item embeddings. An item that has none gets zeros. */
export async function withItemEmbeddings(
  dataset: Dataset,
  source: DataSource | ItemVectors,
  call: CallOptions = {},
): Promise<Dataset> {
  let embeddings: Float32Array | undefined;
  const put = (item: number, vector: ArrayLike<number>, id: string): void => {
    embeddings ??= new Float32Array(dataset.items * vector.length);
    const length = embeddings.length / dataset.items;
    if (vector.length !== length || !Float32Array.from(vector).every(Number.isFinite)) {
      throw new InputError(
        `The embedding of item "${id}" is not ${length} finite numbers, like the first. Look for an empty or non-numeric cell.`,
      );
    }
    embeddings.set(vector, item * length);
  };
  if (typeof source === 'object' && 'ids' in source && ArrayBuffer.isView(source.values)) {
    const { ids, values } = source as ItemVectors;
    const length = values.length / ids.length;
    if (!Number.isInteger(length) || length === 0) {
      throw new InputError(
        `${values.length} numbers do not make a vector for each of ${ids.length} IDs.`,
      );
    }
    const positions = new Map(dataset.table.itemIds().map((id, at) => [id, at]));
    ids.forEach((id, row) => {
      const item = positions.get(id);
      if (item !== undefined) put(item, values.subarray(row * length, (row + 1) * length), id);
    });
  } else {
    await eachItem(dataset, source as DataSource, call, vectorColumns, (item, cells, id) => {
      // In a list commas part the numbers; in a cell of its own, a comma is the decimal mark.
      const numbers = cells.includes('[')
        ? cells.match(/[^\s,[\]]+/g)
        : cells.replaceAll(',', '.').match(/\S+/g);
      if (numbers) put(item, numbers.map(plain).map(Number), id);
    });
  }
  if (!embeddings) throw noMatch('The list of embeddings', dataset);
  return new Dataset(
    nativeSync(() => dataset.table.withItemInfo({ embeddings })),
    dataset.report,
  );
}
