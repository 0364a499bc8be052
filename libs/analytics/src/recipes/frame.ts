// The tables of a running recipe. Users' names stay in JavaScript: SQL sees only c0, c1…
import { identifier, ResultTable, type Session } from '@tunery/datasets';
import { findNamed } from '../reports/sales.ts';

export interface Column {
  name: string;
  sql: string;
  /** DuckDB's. */
  type: string;
}

/** A table, with the further column `row`, which orders it and survives filtering. */
export interface Frame {
  sql: string;
  columns: Column[];
  /** The same for two frames whose `row` means the same. */
  rows: symbol;
  /** Of links: the `rows` that `source` and `target` refer to. */
  linking?: symbol;
}

/** A fault in a step. `subject` is the word in the recipe to point at. */
export class StepError extends Error {
  constructor(
    message: string,
    readonly subject?: string,
  ) {
    super(message);
  }
}

export const isList = ({ type }: Column): boolean => type.endsWith(']');
export const isNumber = ({ type }: Pick<Column, 'type'>): boolean =>
  /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\))$/.test(type);

export function columnOf({ columns }: Frame, name: string): Column {
  const found = findNamed(columns, name);
  if (found) return found;
  const names = columns.slice(0, 30).map((column) => column.name);
  throw new StepError(`there is no column "${name}". The columns are: ${names.join(', ')}.`, name);
}

export function listColumn(column: Column): Column {
  if (isList(column)) return column;
  throw new StepError(
    `"${column.name}" does not hold lists. Make some with split_string or aggregate.`,
    column.name,
  );
}

/** SQL for a cell as an ID, so that 7, 7.0 and "7" match. "007" stays itself. */
export const asId = (cell: string): string =>
  `regexp_replace(trim(${cell}::VARCHAR), '^(-?\\d+)\\.0+$', '\\1')`;

/** A name, and SQL for its cells. */
export type Selected = [name: string, sql: string];

export const kept = (columns: Column[], alias = ''): Selected[] =>
  columns.map(({ name, sql }) => [name, `${alias}${sql}`]);

export class Workspace {
  readonly notes: string[] = [];
  #tables = 0;

  constructor(
    readonly session: Session,
    readonly seed: number,
  ) {}

  /** Stores a query's result, and gives its name. */
  async table(sql: string): Promise<string> {
    const name = `t${++this.#tables}`;
    await this.session.run(`CREATE TABLE ${name} AS ${sql}`);
    return name;
  }

  /** `SELECT columns from`, with new rows in `order`, or else the rows of `like`, numbered by `row`. */
  async frame(
    selected: Selected[],
    from: string,
    rows: { order: string } | { like: Frame; row?: string },
  ): Promise<Frame> {
    const names = selected.map(([name]) => name.toLowerCase());
    const [twice] = selected.find((_, at) => names.indexOf(names[at]!) < at) ?? [];
    if (twice !== undefined) throw new StepError(`two columns would be named "${twice}".`, twice);
    if (names.includes('')) throw new StepError('a column needs a name.', '');
    const row =
      'like' in rows ? (rows.row ?? 'row') : `row_number() OVER (ORDER BY ${rows.order}) - 1`;
    // Under other names first, since an alias would shadow the column that it is named like.
    const cells = selected.map(([, sql], at) => `${sql} AS out${at}`);
    const sql =
      await this.table(`SELECT place AS row, ${selected.map((_, at) => `out${at} AS c${at}`).join(', ')}
      FROM (SELECT ${row} AS place, ${cells.join(', ')} ${from})`);
    const [, ...types] = await this.session.all<{ column_type: string }>(`DESCRIBE ${sql}`);
    const columns = selected.map(([name], at) => ({
      name,
      sql: `c${at}`,
      type: types[at]!.column_type,
    }));
    const { rows: identity = Symbol(), linking } =
      'like' in rows ? rows.like : ({} as Partial<Frame>);
    return { sql, columns, rows: identity, linking };
  }

  /** `empty` takes only the columns. */
  async load(table: ResultTable, empty: boolean): Promise<Frame> {
    const file = await table.placeIn(this.session);
    const own = table.columns.map((_, at) => `i${at}`);
    const from = `FROM (SELECT row_number() OVER () - 1 AS row, * FROM read_parquet(${file}) i(${own.join(', ')})
      ${empty ? 'LIMIT 0' : ''})`;
    const like = { sql: '', columns: [], rows: Symbol() };
    return this.frame(
      table.columns.map((name, at) => [name, own[at]!]),
      from,
      { like },
    );
  }

  /** The frame with these columns of a frame of the same rows, each added or in place of its namesake. */
  assign(frame: Frame, source: Frame, names: string[]): Promise<Frame> {
    const selected = kept(frame.columns, 'f.');
    names.forEach((name, at) => {
      const place = selected.findIndex(([own]) => own.toLowerCase() === name.toLowerCase());
      selected[place < 0 ? selected.length : place] = [name, `s.${source.columns[at]!.sql}`];
    });
    const from = `FROM ${frame.sql} f LEFT JOIN ${source.sql} s USING (row)`;
    return this.frame(selected, from, { like: frame, row: 'f.row' });
  }

  /** SQL for the frame under its users' names. */
  named({ sql, columns }: Frame): string {
    const cells = columns.map((column) => `${column.sql} AS ${identifier(column.name)}`);
    return `SELECT ${cells.join(', ')} FROM (FROM ${sql} ORDER BY row)`;
  }

  result(frame: Frame): Promise<ResultTable> {
    return ResultTable.of(this.session, this.named(frame));
  }
}
