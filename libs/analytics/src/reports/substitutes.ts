import { ResultTable } from '@tunery/datasets';
import { z } from 'zod';
import { measures, selectList } from './measures.ts';
import { BY, defineReport, o } from './report.ts';
import { LOCATIONS, PERIODS, scopeBaskets } from './scopes.ts';

export const substitutes = defineReport({
  summary: 'Popular items that are seldom bought together',
  options: {
    ...BY,
    level: o.name('Use this level of the hierarchy instead of items'),
    within: o.name('Compare only items that share this level, such as a category'),
    popular: z
      .int()
      .min(2)
      .max(2000)
      .optional()
      .describe('How many of the most common items to compare (default: 100)'),
    minOccurrences: o.size('Least baskets that hold each item'),
    maxLift: o.amount('Give pairs whose lift is under this (default: 0.8)'),
    ...LOCATIONS,
    ...PERIODS,
  },
  tables: [],
  shown: ['item', 'partner', 'itemCount', 'partnerCount', 'count', 'expected', 'lift'],
  reads: ({ by }) => ({
    needs: [by === 'customer' ? 'user' : 'basket'],
    ignores: ['value', 'utility'],
  }),
  async run(sales, options) {
    const node = await sales.level(options.level);
    const family = options.within ? await sales.level(options.within, 'within') : '0';
    const { keys, unit } = await scopeBaskets(sales, options);
    await sales.session.run(`CREATE TABLE popular AS SELECT *,
        row_number() OVER (PARTITION BY part ORDER BY n DESC, name) AS place
      FROM (SELECT *, ${await sales.text(node, 'node')} AS name
        FROM (SELECT part, ${node} AS node, count(DISTINCT ${unit}) AS n, min(${family}) AS family
          FROM scoped GROUP BY ALL HAVING n >= ${options.minOccurrences ?? 1}))
      QUALIFY place <= ${options.popular ?? 100};
      CREATE TABLE lines AS SELECT DISTINCT s.part, ${unit} AS unit, place
      FROM scoped s JOIN popular p ON s.part = p.part AND s.${node} = p.node`);
    const m = measures('coalesce(together, 0)::DOUBLE', 'a.n::DOUBLE', 'b.n::DOUBLE', 'total');
    const columns = selectList({
      item: 'a.name',
      itemLabel: await sales.label(node, 'a.node'),
      partner: 'b.name',
      partnerLabel: await sales.label(node, 'b.node'),
      itemCount: 'a.n',
      partnerCount: 'b.n',
      count: 'coalesce(together, 0)',
      expected: 'a.n * b.n / total',
      lift: m.lift,
      chiSquared: m.chiSquared,
      chiSquaredValid: m.valid,
    });
    const results = await ResultTable.of(
      sales.session,
      `SELECT ${keys.map((key) => `${key}, `).join('')}${columns}
       FROM popular a JOIN popular b ON a.part = b.part AND a.family = b.family AND a.place < b.place
       JOIN parts ON parts.part = a.part
       JOIN (SELECT part, count(DISTINCT ${unit})::DOUBLE AS total FROM scoped GROUP BY part) t ON t.part = a.part
       LEFT JOIN (SELECT part, x.place AS first, y.place AS second, count(*) AS together
           FROM lines x JOIN lines y USING (part, unit) WHERE x.place < y.place GROUP BY ALL) found
         ON found.part = a.part AND first = a.place AND second = b.place
       WHERE ${m.lift} < '${options.maxLift ?? 0.8}'::DOUBLE
       ORDER BY a.part, lift, expected DESC, a.place, b.place`,
    );
    return { results };
  },
});
