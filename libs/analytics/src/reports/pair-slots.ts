// A slot is an item within one part of a report. Pairs are counted between slots.
import { InputError } from '@tunery/contracts';
import type { Session } from '@tunery/datasets';
import type { BasketLines } from '@tunery/native';
import { countOf } from '../sql.ts';

import type { Sales } from './sales.ts';
import { capBaskets } from './scopes.ts';

/**
 * Makes `totals`, a row per part, and `slots`: each part's items, the most common first.
 * It drops the sales, whose memory the pairs will need.
 */
export async function tabulate(
  sales: Sales,
  options: { target?: string; maxBasketSize?: number; minOccurrences?: number },
  unit: string,
  node: string,
): Promise<BasketLines> {
  const { session } = sales;
  const target = options.target === undefined ? undefined : sales.codeOf(node, options.target);
  if (target === -1)
    throw new InputError(`--target names "${options.target}", which has no sales.`);
  await session.run(`CREATE TABLE lines AS SELECT part, ${unit} AS unit, ${node} AS node,
    coalesce(sum(quantity), 0) AS quantity, coalesce(sum(revenue), 0) AS revenue FROM scoped GROUP BY ALL`);
  await capBaskets(sales, 'lines', options.maxBasketSize);
  await session.run(`CREATE TABLE totals AS FROM (SELECT part, count(DISTINCT unit) AS total,
        count(DISTINCT node) AS items, count(*) AS lines FROM lines GROUP BY part)
      JOIN (SELECT part, min(time) AS "firstTime", max(time) AS "lastTime" FROM scoped GROUP BY part) USING (part);
    DROP TABLE events;
    CREATE TABLE slots AS
    SELECT (row_number() OVER (ORDER BY part, n DESC, ${await sales.text(node, 'node')}) - 1)::UINTEGER AS slot, *
    FROM (SELECT part, node, count(*) AS n, sum(quantity) AS quantity, sum(revenue) AS revenue
      FROM lines GROUP BY ALL HAVING n >= ${options.minOccurrences ?? 1}) JOIN totals USING (part)`);
  const kept = 'lines JOIN slots USING (part, node)';
  const [size, slots] = [await countOf(session, kept), await countOf(session, 'slots')];
  const [basket, slot, part] = [
    new Uint32Array(size),
    new Uint32Array(size),
    new Uint32Array(size),
  ];
  const [quantity, revenue] = [new Float64Array(size), new Float64Array(size)];
  await session.fill(
    `SELECT part::UINTEGER, unit, slot, lines.quantity, lines.revenue FROM ${kept} ORDER BY part, unit`,
    [part, basket, slot, quantity, revenue],
  );
  // A basket is in several parts, and is another basket in each.
  for (let line = 0, id = 0, last = -1; line < size; line++) {
    if (basket[line] !== last || part[line] !== part[line - 1]) id++;
    last = basket[line]!;
    basket[line] = id;
  }
  const [total, wanted] = [new Uint32Array(slots), new Uint32Array(slots)];
  await session.fill(
    `SELECT total::UINTEGER, (${target === undefined ? 'true' : `node = ${target}`})::UINTEGER
     FROM slots ORDER BY slot`,
    [total, wanted],
  );
  await session.run('DROP TABLE lines');
  return { basket, slot, quantity, revenue, total, wanted };
}

/** Parquet repeats an ENUM's names in each row group, which pays only while they are few. */
const MAX_ENUM_SLOTS = 20_000;

type Field = (name: string) => string;

/**
 * Makes `lists`, one row with a list per field, from a query with a row per `slot`. Gives SQL for
 * the fields of slots `a` and `b`. A product with one row keeps the order of the pairs, where a join
 * would not; and DuckDB would build a constant list anew for every 2,048 of them.
 */
export async function slotFields(
  session: Session,
  slots: string,
  texts: string[],
  numbers: string[],
): Promise<[Field, Field]> {
  await session.run(`CREATE TABLE fields AS ${slots}`);
  const few = (await countOf(session, 'fields')) <= MAX_ENUM_SLOTS;
  const lists = [];
  for (const name of [...texts, ...numbers]) {
    const coded = few && texts.includes(name);
    const names = `SELECT "${name}" FROM fields WHERE "${name}" IS NOT NULL UNION SELECT ''`;
    if (coded) await session.run(`CREATE TYPE ${name}_code AS ENUM (${names})`);
    lists.push(`list("${name}"${coded ? `::${name}_code` : ''} ORDER BY slot) AS slot_${name}`);
  }
  await session.run(`CREATE TABLE lists AS SELECT ${lists.join(', ')} FROM fields`);
  const of =
    (side: string): Field =>
    (name) =>
      `slot_${name}[${side}::BIGINT + 1]`;
  return [of('a'), of('b')];
}
