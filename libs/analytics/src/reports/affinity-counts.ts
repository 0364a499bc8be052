// Counts the itemsets of one level with the native miner, and adds up what their members sold for.
import { mine } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import { literal } from '@tunery/datasets';
import { countOf, datasetOf, patternsSql } from '../sql.ts';
import { ROLE } from './affinity-rules.ts';
import type { Sales } from './sales.ts';
import { capBaskets } from './scopes.ts';

export interface Counting {
  level: string;
  /** Coded columns: of a basket, and of each side. */
  unit: string;
  left: string;
  right: string;
  /** SQL, if only promoted sales go on the left and the others on the right. */
  promoted?: string;
  absent?: string;
  /** SQL for a sale's `level=node` texts. */
  nodes: string;
  /** SQL for the week, store and group of a row of `parts`. */
  place: string;
  maxMembers: number;
  minCount: number;
  minSupport: number;
  maxBasketSize?: number;
  maxResults: number;
}

export const COUNTS_TABLE = `CREATE TABLE counts (level VARCHAR, week DATE, store VARCHAR, "group" VARCHAR,
  members VARCHAR[], labels VARCHAR[], nodes VARCHAR[], count BIGINT, sales DOUBLE[])`;

/** Makes `members`, which numbers what a rule can hold, and `lines(part, unit, node, sales)`. */
async function tabulate(sales: Sales, how: Counting): Promise<void> {
  const { session } = sales;
  const { left, right, promoted, unit, absent } = how;
  const side = async (role: string, column: string, test: string): Promise<string> =>
    `SELECT part, ${unit} AS unit, '${role}' || ${await sales.text(column)} AS member, revenue,
       ${(await sales.label(column)) ?? 'NULL::VARCHAR'} AS label, ${how.nodes} AS nodes FROM scoped WHERE ${test}`;
  const sides =
    left === right && !promoted
      ? [await side(ROLE.both, left, 'true')]
      : [
          await side(ROLE.antecedent, left, promoted ?? 'true'),
          await side(ROLE.consequent, right, promoted ? `NOT (${promoted})` : 'true'),
        ];
  if (absent !== undefined) {
    const code = sales.codeOf(left, absent);
    if (code < 0) throw new InputError(`--absent names "${absent}", which has no sales.`);
    sides.push(`SELECT part, ${unit}, ${literal(ROLE.absent + absent)}, 0, NULL, []
      FROM scoped GROUP BY part, ${unit} HAVING NOT bool_or(${left} = ${code})`);
  }
  const rows = `(${sides.join(' UNION ALL ')})`;
  await session.run(`CREATE OR REPLACE TABLE members AS
    SELECT row_number() OVER (ORDER BY member)::INT AS node, member, min(label) AS label,
      list_distinct(flatten(list(nodes))) AS nodes
    FROM (SELECT DISTINCT member, label, nodes FROM ${rows}) GROUP BY member;
    CREATE OR REPLACE TABLE lines AS SELECT part, unit, node, coalesce(sum(revenue), 0) AS sales
    FROM ${rows} JOIN members USING (member) GROUP BY ALL`);
  await capBaskets(sales, 'lines', how.maxBasketSize);
}

/** Makes `itemsets(part, ids, count)`: those of two members or more that can be part of a rule. */
async function findItemsets(sales: Sales, how: Counting): Promise<void> {
  const { session } = sales;
  const { maxMembers: maxLength, minCount, minSupport, maxResults, left, right } = how;
  const baskets = await datasetOf(
    session,
    'SELECT part::BIGINT << 32 | unit AS basket, node, part FROM lines',
    { basket: 'basket', item: 'node', group: 'part' },
  );
  const options = { minLength: 2, maxLength, minCount, minSupport, maxResults, ...session.call };
  const types = { group: 'INT', items: 'INT[]', count: 'BIGINT' };
  const found = await patternsSql(session, await mine(baskets, 'itemsets', options), types);
  await session.run(`CREATE OR REPLACE TABLE itemsets AS
      SELECT row_number() OVER () AS id, "group" AS part, list_sort(items) AS ids, count FROM ${found};
    CREATE OR REPLACE VIEW listed AS
      SELECT id, member FROM (SELECT id, unnest(ids) AS node FROM itemsets) JOIN members USING (node);
    DELETE FROM itemsets WHERE id IN (SELECT id FROM listed GROUP BY id
      HAVING count(*) FILTER (member[1] = '${ROLE.consequent}') > 1
        OR ${how.absent !== undefined} AND NOT bool_or(member[1] = '${ROLE.absent}'))`);
  if (left === right || how.promoted) return;
  // An item always comes with its own category, which is no finding.
  await session.run(`DELETE FROM itemsets WHERE id IN (SELECT id FROM listed x JOIN listed y USING (id)
    JOIN (SELECT DISTINCT '${ROLE.antecedent}' || ${await sales.text(left)} AS one,
      '${ROLE.consequent}' || ${await sales.text(right)} AS other FROM sales)
    ON x.member = one AND y.member = other)`);
}

/** SQL for the itemsets of one size, with each member's sales in the baskets that hold them all. */
function withSales(size: number, priced: boolean): string {
  const places = Array.from({ length: size }, (_, at) => at + 1);
  const sets = `(FROM itemsets WHERE len(ids) = ${size})`;
  if (!priced) return `SELECT part, ids, count, NULL::DOUBLE[] FROM ${sets}`;
  // Each step is fenced, or the optimiser might first pair every line with its whole basket.
  const steps = places.map((k) =>
    k === 1
      ? `s1 AS MATERIALIZED (SELECT id, ids, s.part, unit, sales AS v1
          FROM ${sets} s JOIN lines l ON l.part = s.part AND node = ids[1])`
      : `s${k} AS (SELECT s.*, sales AS v${k} FROM s${k - 1} s
          JOIN lines l ON l.part = s.part AND l.unit = s.unit AND node = ids[${k}])`,
  );
  return `(WITH ${steps.join(', ')} SELECT part, ids, count, sales FROM itemsets JOIN
    (SELECT id, [${places.map((k) => `sum(v${k})`)}] AS sales FROM s${size} GROUP BY id) USING (id))`;
}

/** Adds one level's itemsets to `counts`. Baskets and single members are counted in full. */
export async function countLevel(sales: Sales, how: Counting, priced: boolean): Promise<void> {
  const { session } = sales;
  await tabulate(sales, how);
  if ((await countOf(session, 'lines')) === 0) return;
  await findItemsets(sales, how);
  const sizes = Array.from({ length: how.maxMembers - 1 }, (_, at) => withSales(at + 2, priced));
  const each = (field: string): string =>
    `list_transform(ids, lambda k: getvariable('members')[k].${field})`;
  await session.run(`SET VARIABLE members = (SELECT list(members ORDER BY node) FROM members)`);
  await session.run(`INSERT INTO counts SELECT ${literal(how.level)}, ${how.place}, ${each('member')},
      ${each('label')}, list_distinct(flatten(${each('nodes')})), count, sales
    FROM (SELECT part, []::INT[] AS ids, count(DISTINCT unit) AS count, []::DOUBLE[] AS sales FROM lines GROUP BY part
      UNION ALL SELECT part, [node], count(*), [sum(sales)] FROM lines GROUP BY part, node
      UNION ALL ${sizes.join(' UNION ALL ')}) JOIN parts USING (part)`);
}
