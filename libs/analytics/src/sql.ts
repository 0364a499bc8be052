// Small pieces that reports and recipes share.
import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { Patterns } from '@tunery/algorithms';
import {
  type Dataset,
  literal,
  pathList,
  readDataset,
  type ReadOptions,
  type Session,
} from '@tunery/datasets';

export const textList = (values: readonly string[]): string =>
  `[${values.map(literal).join(', ')}]::VARCHAR[]`;

/** Sort keys for IDs: 9 comes before 10, and numbers before words. */
export const idOrder = (id: string, way = 'ASC'): string =>
  `TRY_CAST(${id} AS DOUBLE) ${way}, ${id} ${way}`;

/** The one row of an aggregate. */
export async function one<Row>(session: Session, sql: string): Promise<Row> {
  return (await session.all<Row>(sql))[0]!;
}

export async function countOf(session: Session, relation: string): Promise<number> {
  return (await one<{ n: number }>(session, `SELECT count(*) AS n FROM ${relation}`)).n;
}

function jsonRelation(file: string, types: Record<string, string>): string {
  const columns = Object.entries(types).map(([name, type]) => `${literal(name)}: '${type}'`);
  return `read_ndjson(${pathList([file])}, columns = {${columns.join(', ')}})`;
}

/** SQL for a relation of these objects. `types` are DuckDB's, by key. */
export async function rowsSql(
  session: Session,
  rows: readonly object[],
  types: Record<string, string>,
): Promise<string> {
  const file = session.scratch('jsonl');
  await writeFile(file, rows.map((row) => JSON.stringify(row)).join('\n'));
  return jsonRelation(file, types);
}

/** SQL for a relation of what a miner found. */
export async function patternsSql(
  session: Session,
  patterns: Patterns,
  types: Record<string, string>,
): Promise<string> {
  const file = session.scratch('jsonl');
  await pipeline(patterns.pages(Infinity, session.call), createWriteStream(file));
  return jsonRelation(file, types);
}

/** The rows of a query, through the reader, for native code to work on. */
export async function datasetOf(
  session: Session,
  sql: string,
  options: ReadOptions,
): Promise<Dataset> {
  const file = session.scratch('parquet');
  await session.run(`COPY (${sql}) TO ${literal(file)} (FORMAT parquet)`);
  return readDataset(file, { format: 'long', ...options, ...session.call });
}
