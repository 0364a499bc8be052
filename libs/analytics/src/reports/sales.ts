import { InputError } from '@tunery/contracts';
import { counted, type Dataset, flagOf, isProfit, plainName, type Session } from '@tunery/datasets';
import type { CodedColumn } from '@tunery/native';
import { one, rowsSql } from '../sql.ts';

export const EMPTY = 0xffff_ffff;
/** The stage, within a row's signal, of a sale that was returned whole. */
const RETURNED = 1;
/** The level of a hierarchy that needs no column. */
export const ITEM_LEVEL = 'item';

/** By exact name, or else in any case or spacing. */
export function findNamed<T extends { name: string }>(columns: T[], name: string): T | undefined {
  return (
    columns.find((column) => column.name === name) ??
    columns.find((column) => plainName(column.name) === (plainName(name) || name))
  );
}

/** Values are kept in single precision: 12.99 must not come back as 12.98999977. */
function widened(values: Float32Array): Float64Array {
  const known = new Map<number, number>();
  const wide = new Float64Array(values);
  for (let row = 0; row < wide.length; row++) {
    const value = wide[row]!;
    if (Number.isInteger(value)) continue;
    if (!known.has(value)) known.set(value, Number(value.toPrecision(7)));
    wide[row] = known.get(value)!;
  }
  return wide;
}

/**
 * A dataset in DuckDB, as the view `sales`: `item`, `customer`, `basket` and the context columns as
 * codes, then `time`, `day`, `quantity`, `revenue` and `returned`.
 * Names are looked up only where needed.
 */
export class Sales {
  readonly session: Session;
  readonly dataset: Dataset;
  /** What the user should hear, a sentence each. */
  readonly notes: string[] = [];
  readonly #names: Map<string, string[]>;
  readonly #context: { name: string; sql: string }[];
  readonly #loaded = new Set<string>();

  private constructor(session: Session, dataset: Dataset, names: Map<string, string[]>) {
    this.session = session;
    this.dataset = dataset;
    this.#names = names;
    this.#context = dataset.table.shape().context.map((name, at) => ({ name, sql: `x${at}` }));
  }

  static async open(session: Session, all: Dataset): Promise<Sales> {
    const dataset = all.inBaskets(true);
    const columns = dataset.table.columns();
    const { item, user, basket, time, value, signals, context = [] } = columns;
    const money = columns.revenue ?? columns.utility;
    const coded = Object.entries({
      item,
      customer: user,
      basket,
      ...Object.fromEntries(context.map(({ column }, at) => [`x${at}`, column])),
    }).filter((entry): entry is [string, CodedColumn] => Boolean(entry[1]));
    const numbers = Object.entries({ time, value: value && widened(value), money }).filter(
      (entry): entry is [string, Float64Array] => Boolean(entry[1]),
    );
    const returned =
      signals && Uint32Array.from(signals, (signal) => Number(signal % 8 === RETURNED));
    await session.run(
      `CREATE TABLE events (${[
        ...(returned ? ['returned UINTEGER'] : []),
        ...coded.map(([name]) => `${name} UINTEGER`),
        ...numbers.map(([name]) => `${name} DOUBLE`),
      ].join(', ')})`,
    );
    session.append('events', [
      ...(returned ? [returned] : []),
      ...coded.map(([, { codes }]) => codes),
      ...numbers.map(([, values]) => values),
    ]);
    const code = (name: string): string => `nullif(${name}, ${EMPTY}::UINTEGER)`;
    const number = (name: string): string => `CASE WHEN isfinite(${name}) THEN ${name} END`;
    const dated = time && dataset.report.time?.format !== 'order';
    const moment = dated ? `try(make_timestamp((time * 1e6)::BIGINT))` : 'NULL::TIMESTAMP';
    const spend = money ? 'money' : value && 'value';
    await session.run(`CREATE VIEW sales AS SELECT item,
      ${user ? code('customer') : 'NULL::UINTEGER'} AS customer,
      ${basket ? code('basket') : user ? code('customer') : 'NULL::UINTEGER'} AS basket,
      ${context.map((_, at) => `${code(`x${at}`)} AS x${at},`).join(' ')}
      ${returned ? 'returned = 1' : 'false'} AS returned,
      ${moment} AS time, ${moment}::DATE AS day,
      ${value ? number('value') : '1::DOUBLE'} AS quantity,
      ${spend ? number(spend) : 'NULL::DOUBLE'} AS revenue FROM events`);
    const names = new Map(coded.map(([name, column]) => [name, column.names]));
    const labels = dataset.table.itemLabels();
    if (labels) names.set('label', labels);
    const sales = new Sales(session, dataset, names);
    sales.#noteOddities(all.rows - dataset.rows, money);
    return sales;
  }

  /** The column, or the product of columns, that revenue comes from. */
  get moneyColumn(): string | undefined {
    const { revenue, utility } = this.dataset.report.columns;
    const { hasRevenue, hasUtility } = this.dataset.table.shape();
    return hasRevenue ? (revenue ?? 'revenue') : hasUtility ? (utility ?? 'utility') : undefined;
  }

  #noteOddities(unsold: number, money: Float64Array | undefined): void {
    if (unsold > 0) this.notes.push(`Left out ${counted(unsold, 'row')} that recorded no sale.`);
    let blanks = 0;
    for (const amount of money ?? []) if (Number.isNaN(amount)) blanks++;
    const column = this.moneyColumn ?? '';
    if (blanks > 0)
      this.notes.push(`${counted(blanks, 'row')} had no ${column}, and counted as 0 spent.`);
    if (isProfit(column))
      this.notes.push(
        `Spend and revenue are sums of ${column}. If another column has the sales, name it with --utility.`,
      );
  }

  /** Refuses data that lacks a role. */
  require(role: 'user' | 'time' | 'basket' | 'spend', purpose: string): void {
    const { dataset } = this;
    const [has, how] = (
      {
        user: [dataset.has('user'), 'a customer column. Name one with --user'],
        basket: [dataset.has('basket') || dataset.has('user'), 'baskets. Name them with --basket'],
        time: [
          dataset.has('time') && dataset.report.time?.format !== 'order',
          'a column of dates. Name one with --time',
        ],
        spend: [
          this.moneyColumn !== undefined || dataset.has('value'),
          'the spend. Name it with --utility, or a quantity and a price with --value and --price',
        ],
      } as const
    )[role];
    if (!has) throw new InputError(`${purpose} needs ${how}.`);
  }

  /** The coded column that an option names. */
  column(name: string, option: string): string {
    const found = findNamed(this.#context, name);
    if (found) return found.sql;
    if (name === ITEM_LEVEL) return 'item';
    const held = this.#context.map((column) => column.name).join(', ') || 'none';
    throw new InputError(
      `The dataset has no column "${name}" for ${flagOf(option)}. Read it with --context. Its context columns: ${held}.`,
    );
  }

  /** SQL for the name of a code. `column` may also be `label`, which takes an item's code. */
  async text(column: string, code = column): Promise<string> {
    if (!this.#loaded.has(column)) {
      const rows = this.#names.get(column)!.map((name, at) => ({ _at: at, _name: name || null }));
      const relation = await rowsSql(this.session, rows, { _at: 'UINTEGER', _name: 'VARCHAR' });
      await this.session.run(`CREATE TABLE ${column}_names AS FROM ${relation}`);
      this.#loaded.add(column);
    }
    // Not an index into a constant list, which DuckDB would build anew for every 2,048 rows.
    return `(SELECT _name FROM ${column}_names WHERE _at = ${code})`;
  }

  /** SQL for a code's readable name, if the column has any. */
  async label(column: string, code = column): Promise<string | undefined> {
    return column === 'item' && this.#names.has('label') ? this.text('label', code) : undefined;
  }

  /** SQL for the `--group-by` value, if there is one. */
  async group(): Promise<string | undefined> {
    return this.dataset.has('group') ? this.text(this.column('group', 'group')) : undefined;
  }

  codeOf(column: string, name: string): number {
    return this.#names.get(column)!.indexOf(name);
  }

  /** The coded column of a level of the hierarchy, in which every item must have a place. */
  async level(name = ITEM_LEVEL, option = 'level'): Promise<string> {
    const column = this.column(name, option);
    if (column === 'item') return column;
    const { item } = await one<{ item: number | null }>(
      this.session,
      `SELECT min(item) AS item FROM sales WHERE ${column} IS NULL`,
    );
    if (item === null) return column;
    throw new InputError(
      `The item "${this.#names.get('item')![item]}" has no ${name}. Give it one, or leave it out with --where.`,
    );
  }
}
