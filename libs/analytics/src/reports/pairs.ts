import { ResultTable } from '@tunery/datasets';
import { z } from 'zod';
import { criticalChiSquared, measures, rounded, selectList } from './measures.ts';
import { countPairs, SUMMARISED } from './pair-counts.ts';
import { slotFields, tabulate } from './pair-slots.ts';
import { BY, CAPS, defineReport, MAX_RESULTS, o } from './report.ts';
import { LOCATIONS, PERIODS, scopeBaskets } from './scopes.ts';

const OPTIONS = {
  ...BY,
  level: o.name('Use this level of the hierarchy instead of items'),
  target: o.name('Give only the partners of this item'),
  minOccurrences: o.size('Least baskets that hold each item'),
  minCount: o.size('Least baskets that hold the whole pair or rule'),
  minSupport: o.share('Least share of the baskets that do'),
  minConfidence: o.share('Least confidence'),
  minLift: o.amount('Least lift'),
  top: o.size("Keep this many of each item's partners, by χ², and none that it avoids"),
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

const THIRDS = "'high', 'medium', 'low'";
const RELATIONS = "'attracted', 'independent', 'avoided'";

export const pairs = defineReport({
  summary: "Each item's partners, from the most attracted to the most avoided",
  options: OPTIONS,
  tables: ['items', 'summary'],
  shown: [
    'item',
    'partner',
    'count',
    'confidence',
    'lift',
    'chiSquared',
    'significant',
    'relation',
    'rank',
  ],
  reads: ({ by }) => (by === 'customer' ? { needs: ['user'] } : { needs: ['basket'] }),
  async run(sales, options) {
    const { session, dataset } = sales;
    const node = await sales.level(options.level);
    const { keys, unit } = await scopeBaskets(sales, options);
    const least = {
      minCount: options.minCount ?? 1,
      minSupport: options.minSupport ?? 0,
      minConfidence: options.minConfidence ?? 0,
      minLift: options.minLift ?? 0,
      top: options.top,
      critical: criticalChiSquared(options.alpha ?? 0.05),
      maxResults: options.maxResults ?? MAX_RESULTS,
    };
    const [counts, priced] = [
      dataset.has('value'),
      dataset.has('value') || sales.moneyColumn !== undefined,
    ];
    await countPairs(session, await tabulate(sales, options, unit, node), least, priced);
    const label = await sales.label(node, 'node');
    const items = `SELECT ${keys.map((key) => `${key}, `).join('')}${selectList({
      item: await sales.text(node, 'node'),
      label,
      count: 'n',
      quantity: counts && rounded('quantity'),
      revenue: priced && rounded('revenue'),
    })}`;
    const texts = [...keys.map((key) => key.slice(1, -1)), 'item', ...(label ? ['label'] : [])];
    const numbers = [
      'count',
      'total',
      ...(counts ? ['quantity'] : []),
      ...(priced ? ['revenue'] : []),
    ];
    const slots = `${items}, slot, total FROM slots JOIN parts USING (part)`;
    const [a, b] = await slotFields(session, slots, texts, numbers);
    const m = measures('n::DOUBLE', 'a_count::DOUBLE', 'b_count::DOUBLE', 'total::DOUBLE');
    const significant = `${m.valid} AND ${m.chiSquared} > ${least.critical}`;
    const results = `SELECT ${keys.map((key) => `${a(key.slice(1, -1))} AS ${key}, `).join('')}${selectList(
      {
        item: a('item'),
        itemLabel: label && a('label'),
        partner: b('item'),
        partnerLabel: label && b('label'),
        itemCount: 'a_count::INT',
        partnerCount: 'b_count::INT',
        count: 'n::INT',
        support: m.support,
        confidence: m.confidence,
        lift: m.lift,
        chiSquared: m.chiSquared,
        chiSquaredValid: m.valid,
        significant,
        rank: 'rank::INT',
        strength: `([${THIRDS}]::ENUM(${THIRDS})[])[least(3, (rank - 1)::BIGINT * 3 // nullif(partners, 0) + 1)]`,
        relation: `([${RELATIONS}]::ENUM(${RELATIONS})[])[2 + sign(a_count::DOUBLE * b_count - n::DOUBLE * total)]`,
        itemQuantityTogether: counts && 'a_quantity',
        itemQuantity: counts && a('quantity'),
        partnerQuantityTogether: counts && 'b_quantity',
        partnerQuantity: counts && b('quantity'),
        itemRevenueTogether: priced && 'a_revenue',
        itemRevenue: priced && a('revenue'),
        partnerRevenueTogether: priced && 'b_revenue',
        partnerRevenue: priced && b('revenue'),
      },
    )} FROM (SELECT *, ${a('count')} AS a_count, ${b('count')} AS b_count, ${a('total')} AS total FROM pairs, lists)`;
    const spans = SUMMARISED.map(
      (name) => `min(min${name}) AS "min${name}", sum(sum${name}) / sum(rules) AS "mean${name}",
        max(max${name}) AS "max${name}"`,
    );
    const summary = `SELECT ${keys.map((key) => `${key}, `).join('')}"firstTime", "lastTime", total AS baskets, items,
        lines / total AS "meanBasketSize", coalesce(rules, 0) AS rules,
        coalesce(significant, 0) AS "significantRules", found.* EXCLUDE (part, rules, significant)
      FROM totals JOIN parts USING (part)
      LEFT JOIN (SELECT part, sum(spans.rules)::BIGINT AS rules, sum(spans.significant)::BIGINT AS significant,
        ${spans.join(', ')} FROM spans JOIN slots USING (slot) GROUP BY part) found USING (part)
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
