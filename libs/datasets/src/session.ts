import { rmSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type * as Bindings from '@duckdb/node-bindings';
import { type CallOptions, throwIfCancelled } from '@tunery/contracts';

let bindings: typeof Bindings | undefined;

/** DuckDB's C API. Its object wrapper would add 0.1 s to every command's start. */
export function duckdb(): typeof Bindings {
  return (bindings ??= createRequire(import.meta.url)('@duckdb/node-bindings') as typeof Bindings);
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A list of paths for DuckDB's readers, which would take `*`, `?` and `[` for patterns. */
export function pathList(paths: string[]): string {
  return `[${paths.map((path) => literal(path.replace(/[*?[]/g, '[$&]'))).join(', ')}]`;
}

/** Reads the first `duckdb_string_t` of a vector. */
function firstString(vector: Bindings.Vector): string {
  const cell = Uint8Array.from(duckdb().vector_get_data(vector, 16));
  const length = new DataView(cell.buffer).getUint32(0, true);
  const bytes =
    length <= 12
      ? cell.subarray(4, 4 + length)
      : duckdb().get_data_from_pointer(cell.buffer, 8, length);
  return new TextDecoder().decode(bytes);
}

type NumberArray = Uint32Array | Float32Array | Float64Array;
const CHUNK_ROWS = 2048;

const scratchFolders = new Set<string>();
process.once('exit', () => {
  for (const folder of scratchFolders) rmSync(folder, { recursive: true, force: true });
});

/** A private in-memory DuckDB and a scratch folder, for one read or write. */
export class Session {
  readonly call: CallOptions;
  readonly #folder: string;
  readonly #database: Bindings.Database;
  readonly #connection: Bindings.Connection;
  readonly #allowed: string[] = [];
  #scratchFiles = 0;
  #sealed = false;

  private constructor(
    call: CallOptions,
    folder: string,
    database: Bindings.Database,
    connection: Bindings.Connection,
  ) {
    this.call = call;
    this.#folder = folder;
    this.#database = database;
    this.#connection = connection;
  }

  /** Runs `work` in a new session, and removes the session however it ends. */
  static async use<T>(call: CallOptions, work: (session: Session) => Promise<T>): Promise<T> {
    throwIfCancelled(call.signal);
    const api = duckdb();
    const folder = await mkdtemp(join(tmpdir(), 'tunery-read-'));
    scratchFolders.add(folder);
    const config = api.create_config();
    api.set_config(config, 'autoinstall_known_extensions', 'false');
    api.set_config(config, 'autoload_known_extensions', 'false');
    api.set_config(config, 'temp_directory', join(folder, 'spill'));
    api.set_config(config, 'enable_external_file_cache', 'false');
    if (Number.isInteger(call.threads) && Number(call.threads) >= 1) {
      api.set_config(config, 'threads', String(Math.min(Number(call.threads), 256)));
    }
    const database = await api.open(':memory:', config);
    const session = new Session(call, folder, database, await api.connect(database));
    const interrupt = (): void => api.interrupt(session.#connection);
    call.signal?.addEventListener('abort', interrupt);
    try {
      // The default of 1 MB would stall the threads that parse ahead of the reader.
      await session.run(`SET streaming_buffer_size = '64MB';
        SET enable_progress_bar = ${call.onProgress !== undefined}; SET enable_progress_bar_print = false`);
      return await work(session);
    } catch (error) {
      throwIfCancelled(call.signal);
      throw error;
    } finally {
      call.signal?.removeEventListener('abort', interrupt);
      api.disconnect_sync(session.#connection);
      api.close_sync(session.#database);
      await rm(folder, { recursive: true, force: true });
      scratchFolders.delete(folder);
    }
  }

  /** A new path in the scratch folder. */
  scratch(extension: string): string {
    return join(this.#folder, `${++this.#scratchFiles}.${extension}`);
  }

  /** `pathList` of files that stay readable after `seal`. */
  allow(paths: string[]): string {
    this.#allowed.push(...paths, ...paths.map((path) => path.replace(/[*?[]/g, '[$&]')));
    return pathList(paths);
  }

  /** From here on, SQL reaches only allowed and scratch files: no network, and no setting. */
  async seal(): Promise<void> {
    if (this.#sealed) return;
    this.#sealed = true;
    await this.run(
      `SET allowed_paths = [${this.#allowed.map(literal).join(', ')}];
       SET allowed_directories = [${literal(this.#folder)}];
       SET enable_external_access = false; SET lock_configuration = true`,
    );
  }

  async run(sql: string): Promise<void> {
    throwIfCancelled(this.call.signal);
    await duckdb().query(this.#connection, sql);
  }

  /** The rows of a small result, as JSON values. */
  async all<Row>(sql: string): Promise<Row[]> {
    throwIfCancelled(this.call.signal);
    const api = duckdb();
    const json = `SELECT to_json(coalesce(list(found), []))::VARCHAR FROM (${sql}) found`;
    const chunk = api.result_get_chunk(await api.query(this.#connection, json), 0);
    const rows = JSON.parse(firstString(api.data_chunk_get_vector(chunk, 0))) as Row[];
    api.data_chunk_reset(chunk);
    return rows;
  }

  /** Streams a result in order. A chunk's memory is freed when `visit` returns. */
  async stream(
    sql: string,
    visit: (chunk: Bindings.DataChunk, rows: number) => void,
  ): Promise<void> {
    const api = duckdb();
    const statement = await api.prepare(this.#connection, sql);
    const result = await api.execute_prepared_streaming(statement);
    // The next chunk is fetched, on another thread, while this one is visited.
    let next = api.fetch_chunk(result);
    try {
      for (;;) {
        const chunk = await next;
        throwIfCancelled(this.call.signal);
        const rows = chunk ? api.data_chunk_get_size(chunk) : 0;
        if (!chunk || rows === 0) break;
        next = api.fetch_chunk(result);
        visit(chunk, rows);
        api.data_chunk_reset(chunk);
      }
    } finally {
      await next;
    }
    if (api.result_return_type(result) !== api.ResultType.INVALID) return;
    // A stream that fails just ends, and the binding keeps the cause. A plain query raises it.
    await this.run(`SELECT max(hash(failed)) FROM (${sql}) failed`);
    throw new Error('the rows stopped before the end');
  }

  /** Adds rows to a table whose columns have the types of these arrays, in this order. */
  append(table: string, columns: NumberArray[]): void {
    const rows = columns[0]?.length ?? 0;
    const api = duckdb();
    const appender = api.appender_create(this.#connection, null, table);
    const chunk = api.create_data_chunk(
      columns.map((_, at) => api.appender_column_type(appender, at)),
    );
    for (let start = 0; start < rows; start += CHUNK_ROWS) {
      const size = Math.min(CHUNK_ROWS, rows - start);
      api.data_chunk_reset(chunk);
      columns.forEach(({ buffer, byteOffset, BYTES_PER_ELEMENT: width }, at) => {
        const vector = api.data_chunk_get_vector(chunk, at);
        const from = byteOffset + start * width;
        api.copy_data_to_vector(vector, 0, buffer as ArrayBuffer, from, size * width);
      });
      api.data_chunk_set_size(chunk, size);
      api.append_data_chunk(appender, chunk);
    }
    api.appender_close_sync(appender);
  }

  /** Fills arrays with the columns of a result, which must have their types and no NULL. */
  async fill(sql: string, columns: NumberArray[]): Promise<void> {
    const api = duckdb();
    let start = 0;
    await this.stream(sql, (chunk, rows) => {
      columns.forEach(({ buffer, byteOffset, BYTES_PER_ELEMENT: width }, at) => {
        const cells = api.vector_get_data(api.data_chunk_get_vector(chunk, at), rows * width);
        new Uint8Array(buffer, byteOffset + start * width, rows * width).set(cells);
      });
      start += rows;
    });
  }

  /** The share of the running query that is done, from 0 to 100, or -1. */
  percentage(): number {
    return duckdb().query_progress(this.#connection).percentage;
  }
}
