import { InputError } from '@tunery/contracts';
import { ResultTable } from '@tunery/datasets';
import { z } from 'zod';
import { countOf } from '../sql.ts';
import { criticalChiSquared, measures, rounded, selectList } from './measures.ts';
import { countPairs, type Lines } from './pair-counts.ts';
import { BY, CAPS, defineReport, MAX_RESULTS, o, type OptionsOf } from './report.ts';
import type { Sales } from './sales.ts';
import { capBaskets, LOCATIONS, PERIODS, scopeBaskets } from './scopes.ts';

const OPTIONS = {
  ...BY,
  level: o.name('Use this level of the hierarchy instead of items'),
  target: o.name('Give only the partners of this item'),
  minOccurrences: o.size('Least baskets that hold each item'),
  minCount: o.size('Least baskets that hold the whole pair or rule'),
  minSupport: o.share('Least share of the baskets that do'),
  minConfidence: o.share('Least confidence'),
  minLift: o.amount('Least lift'),
  top: o.size("Keep this many of each item's partners, by χ²"),
  alpha: z
    .number()
    .min(1e-12)
    .max(1)
    .optional()
    .describe('The level at which χ² is significant (default: 0.05)'),
  ...LOCATIONS,
  ...PERIODS,
  ...CAPS,
};
type Options = OptionsOf<typeof OPTIONS>;

/** Makes `totals`, a row per part, and `slots`: each part's items, the most common first. */
async function tabulate(
  sales: Sales,
  options: Options,
  unit: string,
  node: string,
): Promise<Lines> {
  const { session } = sales;
  const target = options.target === undefined ? undefined : sales.codeOf(node, options.target);
  if (target === -1)
    throw new InputError(`--target names "${options.target}", which has no sales.`);
  await session.run(`CREATE TABLE lines AS SELECT part, ${unit} AS unit, ${node} AS node,
    coalesce(sum(quantity), 0) AS quantity, coalesce(sum(revenue), 0) AS revenue FROM scoped GROUP BY ALL`);
  await capBaskets(sales, 'lines', options.maxBasketSize);
  await session.run(`CREATE TABLE totals AS SELECT part, count(DISTINCT unit) AS total,
      count(DISTINCT node) AS items, count(*) AS lines FROM lines GROUP BY part;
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

export const pairs = defineReport({
  summary: "Each item's partners, ranked by χ²",
  options: OPTIONS,
  tables: ['items', 'summary'],
  shown: ['item', 'partner', 'count', 'confidence', 'lift', 'chiSquared', 'significant', 'rank'],
  reads: ({ by }) => (by === 'customer' ? { needs: ['user'] } : { needs: ['basket'] }),
  async run(sales, options) {
    const { session, dataset } = sales;
    const node = await sales.level(options.level);
    const { keys, unit } = await scopeBaskets(sales, options);
    await countPairs(session, await tabulate(sales, options, unit, node), {
      minCount: options.minCount ?? 1,
      minSupport: options.minSupport ?? 0,
      minConfidence: options.minConfidence ?? 0,
      minLift: options.minLift ?? 0,
      top: options.top ?? Infinity,
      maxResults: options.maxResults ?? MAX_RESULTS,
    });
    const [counts, priced] = [dataset.has('value'), dataset.has('value') || dataset.has('utility')];
    const label = await sales.label(node, 'node');
    const items = `SELECT ${keys.map((key) => `${key}, `).join('')}${selectList({
      item: await sales.text(node, 'node'),
      label,
      count: 'n',
      quantity: counts && rounded('quantity'),
      revenue: priced && rounded('revenue'),
    })}`;
    // Looking slots up in a list keeps the order of the pairs, which a join would not.
    await session.run(`SET VARIABLE slots = (SELECT coalesce(list(s ORDER BY slot), [])
      FROM (${items}, slot, total::DOUBLE AS total FROM slots JOIN parts USING (part)) s)`);
    const paired = `SELECT *, getvariable('slots')[a::BIGINT + 1] AS a_slot,
      getvariable('slots')[b::BIGINT + 1] AS b_slot FROM pairs`;
    const m = measures('n::DOUBLE', 'a_slot.count::DOUBLE', 'b_slot.count::DOUBLE', 'a_slot.total');
    const significant = `${m.valid} AND ${m.chiSquared} > ${criticalChiSquared(options.alpha ?? 0.05)}`;
    const results = `SELECT ${keys.map((key) => `a_slot.${key} AS ${key}, `).join('')}${selectList({
      item: 'a_slot.item',
      itemLabel: label && 'a_slot.label',
      partner: 'b_slot.item',
      partnerLabel: label && 'b_slot.label',
      itemCount: 'a_slot.count',
      partnerCount: 'b_slot.count',
      count: 'n::INT',
      support: m.support,
      confidence: m.confidence,
      lift: m.lift,
      chiSquared: m.chiSquared,
      chiSquaredValid: m.valid,
      significant,
      rank: 'rank::INT',
      strength: `['high', 'medium', 'low'][(rank - 1)::BIGINT * 3 // partners + 1]`,
      itemQuantityTogether: counts && rounded('a_quantity'),
      itemQuantity: counts && 'a_slot.quantity',
      partnerQuantityTogether: counts && rounded('b_quantity'),
      partnerQuantity: counts && 'b_slot.quantity',
      itemRevenueTogether: priced && rounded('a_revenue'),
      itemRevenue: priced && 'a_slot.revenue',
      partnerRevenueTogether: priced && rounded('b_revenue'),
      partnerRevenue: priced && 'b_slot.revenue',
    })} FROM (${paired})`;
    const spans = (['support', 'lift', 'chiSquared'] as const).flatMap((name) =>
      ['min', 'mean', 'max'].map(
        (how) => `${how}(${m[name]}) AS "${how}${name[0]!.toUpperCase()}${name.slice(1)}"`,
      ),
    );
    const summary = `SELECT ${keys.map((key) => `${key}, `).join('')}"firstTime", "lastTime", total AS baskets, items,
        lines / total AS "meanBasketSize", coalesce(rules, 0) AS rules,
        coalesce(significant, 0) AS "significantRules", found.* EXCLUDE (part, rules, significant)
      FROM totals JOIN parts USING (part)
      JOIN (SELECT part, min(time) AS "firstTime", max(time) AS "lastTime" FROM scoped GROUP BY part) USING (part)
      LEFT JOIN (SELECT a_slot.part AS part, count(*) AS rules, count(*) FILTER (${significant}) AS significant,
        ${spans.join(', ')} FROM (SELECT n, x AS a_slot, y AS b_slot FROM pairs
          JOIN (SELECT slot, part, n AS count, total::DOUBLE AS total FROM slots) x ON a = x.slot
          JOIN (SELECT slot, n AS count FROM slots) y ON b = y.slot) GROUP BY ALL) found USING (part)
      ORDER BY part`;
    return {
      results: await ResultTable.of(session, results),
      items: await ResultTable.of(
        session,
        `${items} FROM slots JOIN parts USING (part) ORDER BY slot`,
      ),
      summary: await ResultTable.of(session, summary),
    };
  },
});
