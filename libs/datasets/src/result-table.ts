import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type CallOptions, InputError } from '@tunery/contracts';
import { writeWhole } from './files.ts';
import { identifier, literal, pathList, Session } from './session.ts';
import { type ColumnType, csvCell, FORMULA, tableKind, writeTable } from './write-table.ts';

type Row = Record<string, unknown>;

/** How a DuckDB type is written where there are fewer types. */
function columnType(type: string): ColumnType {
  if (/\]\[\d*\]$|^(STRUCT|MAP)/.test(type)) return 'lists';
  if (type.endsWith(']')) return type.startsWith('FLOAT') ? 'vector' : 'list';
  if (/INT(EGER)?$/.test(type)) return 'integer';
  if (/^(DOUBLE|FLOAT|DECIMAL)/.test(type)) return 'number';
  return type === 'BOOLEAN' ? 'boolean' : 'text';
}

/** A file's bytes, cut only at line breaks. */
async function* wholeLines(path: string): AsyncGenerator<Uint8Array> {
  let rest = Buffer.alloc(0);
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    const bytes = Buffer.concat([rest, chunk as Buffer]);
    const end = bytes.lastIndexOf('\n') + 1;
    rest = bytes.subarray(end);
    yield bytes.subarray(0, end);
  }
}

/** An immutable table, held compressed in memory. Rows become objects only as they are read. */
export class ResultTable {
  readonly count: number;
  readonly columns: string[];
  /** @internal DuckDB's, in the order of `columns`. */
  readonly types: string[];
  /** @internal The table as Parquet. */
  readonly bytes: Uint8Array;

  private constructor(bytes: Uint8Array, count: number, columns: string[], types: string[]) {
    this.bytes = bytes;
    this.count = count;
    this.columns = columns;
    this.types = types;
  }

  static async #ofFile(session: Session, file: string, bytes: Uint8Array): Promise<ResultTable> {
    const from = `FROM read_parquet(${pathList([file])})`;
    const described = await session.all<{ column_name: string; column_type: string }>(
      `DESCRIBE ${from}`,
    );
    const [total] = await session.all<{ n: number }>(`SELECT count(*) AS n ${from}`);
    const names = described.map(({ column_name }) => column_name);
    const types = described.map(({ column_type }) => column_type);
    return new ResultTable(bytes, total?.n ?? 0, names, types);
  }

  /** @internal The result of a query. `about` goes into the Parquet metadata, under `tunery`. */
  static async of(session: Session, sql: string, about?: object): Promise<ResultTable> {
    const file = session.scratch('parquet');
    const metadata = about ? `, KV_METADATA {tunery: ${literal(JSON.stringify(about))}}` : '';
    await session.run(
      `COPY (${sql}) TO ${literal(file)} (FORMAT parquet, WRITE_BLOOM_FILTER false${metadata})`,
    );
    return ResultTable.#ofFile(session, file, await readFile(file));
  }

  /** @internal `name` is what messages call these bytes. */
  static fromParquet(bytes: Uint8Array, name: string): Promise<ResultTable> {
    return Session.use({}, async (session) => {
      const file = session.scratch('parquet');
      await writeFile(file, bytes);
      return ResultTable.#ofFile(session, file, bytes).catch((error: unknown) => {
        throw new InputError(`${name} is not a Parquet file.`, { cause: error });
      });
    });
  }

  /** @internal Puts the table in a session's reach, and gives SQL for the list of its path. */
  async placeIn(session: Session): Promise<string> {
    const file = session.scratch('parquet');
    await writeFile(file, this.bytes);
    return pathList([file]);
  }

  /** @internal SHA-256 of the bytes. */
  hash(): string {
    return createHash('sha256').update(this.bytes).digest('hex');
  }

  async #spool(session: Session, clauses: string): Promise<string> {
    // JSON has no NaN or infinity.
    const cells = this.columns.map(identifier).map((name, at) => {
      const float = /^(DOUBLE|FLOAT)$/.test(this.types[at]!);
      return float ? `CASE WHEN isfinite(${name}) THEN ${name} END AS ${name}` : name;
    });
    const file = session.scratch('jsonl');
    await session.run(`COPY (SELECT ${cells.join(', ')}
      FROM read_parquet(${await this.placeIn(session)}) ${clauses}) TO ${literal(file)} (FORMAT json)`);
    return file;
  }

  /** @internal The first `limit` rows that have the cells in `equals`, as pages of JSON Lines. */
  eachPage(
    visit: (page: Uint8Array) => unknown,
    { limit = Infinity, equals = {} }: { limit?: number; equals?: Record<string, string | null> },
    call: CallOptions = {},
  ): Promise<void> {
    if (!(limit >= 0)) throw new InputError(`The limit must be 0 or more, not ${limit}.`);
    const tests = Object.entries(equals).map(([name, value]) => {
      if (!this.columns.includes(name)) throw new InputError(`There is no column "${name}".`);
      return `${identifier(name)}::VARCHAR ${value === null ? 'IS NULL' : `= ${literal(value)}`}`;
    });
    const most = limit < this.count ? `LIMIT ${Math.floor(limit)}` : '';
    return Session.use(call, async (session) => {
      const file = await this.#spool(session, `WHERE ${['true', ...tests].join(' AND ')} ${most}`);
      for await (const page of wholeLines(file)) if (page.length > 0) await visit(page);
    });
  }

  /** @internal */
  async select<T = Row>(
    which: Parameters<ResultTable['eachPage']>[1],
    call?: CallOptions,
  ): Promise<T[]> {
    const pages: T[][] = [];
    const parse = (page: Uint8Array): number =>
      pages.push(JSON.parse(`[${new TextDecoder().decode(page).trimEnd().replaceAll('\n', ',')}]`));
    await this.eachPage(parse, which, call);
    return pages.flat();
  }

  /** @internal The different cells of each of these columns that it has, as sorted text. */
  distinct(names: string[], limit: number): Promise<Record<string, (string | null)[]>> {
    const lists = names
      .filter((name) => this.columns.includes(name))
      .map(identifier)
      .map(
        (name) =>
          `list_sort(list(DISTINCT ${name}::VARCHAR), 'ASC', 'NULLS FIRST')[:${limit}] AS ${name}`,
      );
    if (lists.length === 0 || this.count === 0) return Promise.resolve({});
    return Session.use({}, async (session) => {
      const sql = `SELECT ${lists.join(', ')} FROM read_parquet(${await this.placeIn(session)})`;
      return (await session.all<Record<string, (string | null)[]>>(sql))[0]!;
    });
  }

  /** The first `limit` rows; all by default. */
  toArray<T = Row>(limit?: number, call?: CallOptions): Promise<T[]> {
    return this.select({ limit }, call);
  }

  async #toCsv(session: Session, path: string, header: string): Promise<void> {
    const cells = this.columns.map(identifier).map((name, at) => {
      const type = columnType(this.types[at]!);
      if (type === 'integer' || type === 'number' || type === 'boolean') return name;
      const text =
        type === 'text' || type === 'lists' ? `${name}::VARCHAR` : `array_to_string(${name}, '|')`;
      return `if(regexp_matches(${text}, ${literal(FORMULA.source)}), '''' || ${text}, ${text})`;
    });
    // Some spreadsheets split at semicolons, so text is always quoted.
    const quoted = cells.flatMap((cell, at) => (cell.startsWith('if(') ? [`c${at}`] : []));
    await session.run(`COPY (SELECT ${cells.map((cell, at) => `${cell} AS c${at}`).join(', ')}
      FROM read_parquet(${await this.placeIn(session)})) TO ${literal(resolve(path))}
      (FORMAT csv, HEADER false, PREFIX ${literal(header)}, SUFFIX e'\\n', COMPRESSION none
       ${quoted.length > 0 ? `, FORCE_QUOTE (${quoted.join(', ')})` : ''})`);
  }

  /** Writes a `.csv`, `.parquet`, `.json` or `.jsonl` file, or `postgres://…?table=NAME`. */
  async save(target: string, call: CallOptions = {}): Promise<void> {
    const kind = tableKind(target);
    if (kind === '.parquet') return writeWhole(target, (draft) => writeFile(draft, this.bytes));
    const columns = Object.fromEntries(
      this.columns.map((name, at) => [name, columnType(this.types[at]!)]),
    );
    await Session.use(call, async (session) => {
      if (kind !== '.csv') {
        const batches = wholeLines(await this.#spool(session, ''));
        return void (await writeTable(target, { columns, batches }, call));
      }
      const header = `${this.columns.map(csvCell).join(',')}\n`;
      await writeWhole(target, async (draft) => {
        // Node names a fault of the path better than DuckDB does.
        await writeFile(draft, header);
        if (this.count > 0) await this.#toCsv(session, draft, header);
      });
    });
  }
}
