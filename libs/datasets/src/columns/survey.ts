// Finds the columns whose cells belie their header, before any role is given out.
import type { ReadOptions } from '../options.ts';
import { literal, type Session } from '../session.ts';
import type { Flaw, Table, TableColumn } from '../table.ts';
import { holdsDates, NULL_WORDS, share } from './cells.ts';
import { bareName, isLabelName, isRoleName, isSkuName } from './names.ts';
import { candidates, chosenColumns } from './roles.ts';

const NOBODY = new Set([...NULL_WORDS, '0', '-', '(not set)', 'guest', 'anonymous', 'unknown']);
const textOf = ({ sql }: TableColumn): string => `nullif(trim(${sql}::VARCHAR), '')`;

/** Headers that mean something else in the export that has the first of these columns. */
const EXPORTS: [mark: string, aliases: Record<string, string>][] = [
  // Shopify's orders
  ['lineitemname', { name: 'order id', receiptnumber: '' }],
  ['lineitemsku', { name: 'order id', receiptnumber: '' }],
  // Magento's order items
  ['qtyordered', { itemid: '', name: 'product name', incrementid: 'order number' }],
  // Amazon's reviews, whose title is that of the review
  ['parentasin', { title: '' }],
];

function withAliases(table: Table): void {
  const names = new Set(table.columns.map(({ name }) => bareName(name)));
  for (const [mark, aliases] of EXPORTS) {
    if (!names.has(mark) || (mark === 'parentasin' && !names.has('rating'))) continue;
    for (const column of table.columns) {
      if (Object.hasOwn(aliases, bareName(column.name)))
        column.alias = aliases[bareName(column.name)];
    }
  }
}

class Survey {
  constructor(
    private readonly session: Session,
    private readonly table: Table,
  ) {}

  async #holds(sql: string): Promise<boolean> {
    const [row] = await this.session.all<{ holds: boolean | null }>(sql);
    return row?.holds === true;
  }

  /** The first rows only raise the doubt: a sorted file may start with one customer, or with guests. */
  async sameness(column: TableColumn, ofItems: boolean): Promise<Flaw | undefined> {
    const [first] = column.sample;
    if (column.sample.some((cell) => cell !== first) || /^\[|^\{/.test(first ?? ''))
      return undefined;
    // A blank SKU is another product, which its name tells apart.
    const unlike = ofItems && isSkuName(column.name) ? 'IS DISTINCT FROM' : '<>';
    const differs = `${textOf(column)} ${first === undefined ? 'IS NOT NULL' : `${unlike} ${literal(first)}`}`;
    if (await this.#holds(`SELECT true AS holds FROM (${this.table.sql}) WHERE ${differs} LIMIT 1`))
      return undefined;
    return first === undefined || (!ofItems && NOBODY.has(first.toLowerCase()))
      ? 'empty'
      : 'constant';
  }

  /** Whether it numbers the lines of each order 1, 2, 3…, or in tens, and says nothing of `item`. */
  async countsLines(column: TableColumn, order: TableColumn, item?: TableColumn): Promise<boolean> {
    const numbers = column.sample.map(Number).filter((number) => !Number.isNaN(number));
    if (numbers.length <= column.sample.length / 2) return false;
    const step = Math.min(...numbers);
    const small = numbers.every(
      (number) => Number.isInteger(number) && number < 1000 * Math.max(step, 1),
    );
    if (!small || ![0, 1, 10].includes(step) || share(numbers, (number) => number === step) < 0.02)
      return false;
    const line = `TRY_CAST(${column.sql} AS DOUBLE)`;
    const counts = await this.#holds(
      `SELECT avg((low = ${step} AND high = low + ${step || 1} * (n - 1) AND kinds = n)::INT) >= 0.9 AND count(*) > 1 AS holds
       FROM (SELECT min(${line}) AS low, max(${line}) AS high, count(*) AS n, count(DISTINCT ${line}) AS kinds
         FROM (${this.table.sql}) WHERE ${line} IS NOT NULL GROUP BY ${order.sql})`,
    );
    if (!counts || !item) return counts;
    return this.#holds(`SELECT count(DISTINCT (${line}, ${textOf(item)})) > count(DISTINCT ${line}) AS holds
      FROM (${this.table.sql}) WHERE ${textOf(item)} IS NOT NULL`);
  }

  /** Whether it has another value on every row while `item` repeats, as the key of a line has. */
  async keysLines(column: TableColumn, item: TableColumn): Promise<boolean> {
    const repeats = ({ sample }: TableColumn): boolean => new Set(sample).size < sample.length;
    if (
      repeats(column) ||
      !repeats(item) ||
      isLabelName(item.name) ||
      !/item/.test(bareName(column.name))
    )
      return false;
    return this.#holds(
      `SELECT count(DISTINCT ${column.sql}) = count(*) AS holds FROM (${this.table.sql})`,
    );
  }
}

/** Marks the flaws of the columns that would otherwise be guessed for a role. */
export async function survey(session: Session, table: Table, options: ReadOptions): Promise<void> {
  if (!table.facts.header || table.roles) return;
  withAliases(table);
  const checks = new Survey(session, table);
  let order: TableColumn | undefined;
  let hasOrders = false;
  for (const role of ['basket', 'user', 'item', 'time', 'label'] as const) {
    const all = options[role] === undefined ? candidates(table, role) : [];
    for (const [at, column] of all.entries()) {
      const isId = role !== 'time' && role !== 'label';
      if (isId && holdsDates(column)) column.flaw = 'dates';
      else if (isId || column.sample.length === 0)
        column.flaw ??= await checks.sameness(column, role === 'item');
      if (role === 'item' && order && !column.flaw) {
        const next = all.slice(at + 1).find(({ sample }) => sample.length > 0);
        // A few small IDs count up by chance too, so the header or the rest of the table must agree.
        const worded = /#|(no|nr|num|number|idx)$/i.test(column.name.trim());
        const replaceable = next ?? table.columns.find(({ name }) => !isRoleName(name));
        const doubtful = worded ? replaceable : hasOrders && next;
        if (doubtful && (await checks.countsLines(column, order, next))) column.flaw = 'counter';
        else if (next && (await checks.keysLines(column, next))) column.flaw = 'key';
      }
      if (column.flaw) continue;
      if (role === 'basket' || role === 'user') order ??= column;
      break;
    }
    if (role === 'basket' || role === 'user')
      order ??= chosenColumns(table, role, options[role])[0];
    if (role === 'basket') hasOrders = order !== undefined;
  }
}
