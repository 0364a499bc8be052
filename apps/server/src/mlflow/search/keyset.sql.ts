import { InputError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';
import { type Cursor, type Page, parseToken, toPage } from '../protocol/page-token.ts';
import { all, type Parameters } from './conditions.sql.ts';

/** One level of an order. Missing values come last in both directions. */
export interface Term {
  sql: string;
  type: 'text' | 'bigint' | 'float8' | 'boolean';
  descending?: boolean;
}

/** `chosen`, then those of `ties` that it lacks. Together they must tell any two rows apart. */
export function withTies(chosen: Term[], ties: Term[]): Term[] {
  const seen = new Set(chosen.map(({ sql }) => sql));
  if (seen.size < chosen.length) throw new InputError('order_by names a field twice.');
  return [...chosen, ...ties.filter(({ sql }) => !seen.has(sql))];
}

export function orderSql(terms: readonly Term[]): string {
  return terms
    .map(({ sql, descending }) => `${sql}${descending ? ' DESC NULLS LAST' : ''}`)
    .join(', ');
}

/** Selects the column `cursor`. */
export function cursorSql(terms: readonly Term[]): string {
  return `json_build_array(${terms.map(({ sql }) => `(${sql})::text`).join(', ')})::text AS cursor`;
}

/** True of the rows that come after the cursor. */
export function afterSql(
  p: Parameters,
  terms: readonly Term[],
  cursor: Cursor | undefined,
): string {
  if (!cursor) return 'true';
  return terms.reduceRight((rest, { sql, type, descending }, i) => {
    if (cursor[i] === null) return `((${sql}) IS NULL AND ${rest})`;
    const value = p.add(cursor[i], type);
    const later = `(${sql}) ${descending ? '<' : '>'} ${value} OR (${sql}) IS NULL`;
    return `(${later} OR (${sql}) = ${value} AND ${rest})`;
  }, 'false');
}

export interface Query {
  select: string;
  from: string;
  where: string[];
  order: Term[];
}

export async function fetchPage<Row>(
  db: Queryable,
  p: Parameters,
  { select, from, where, order }: Query,
  { max_results: size, page_token: token }: { max_results: number; page_token: string },
): Promise<Page<Row>> {
  const after = afterSql(p, order, parseToken(token, order.length));
  const rows = await db.query<Row & { cursor: string }>(
    `SELECT ${select}, ${cursorSql(order)} FROM ${from} WHERE ${all([...where, after])}
     ORDER BY ${orderSql(order)} LIMIT ${p.add(size + 1, 'int')}`,
    p.values,
  );
  return toPage(rows, size);
}
