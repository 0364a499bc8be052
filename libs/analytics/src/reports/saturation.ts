import { ResultTable } from '@tunery/datasets';
import { idOrder } from '../sql.ts';
import { defineReport, o } from './report.ts';
import { LOCATIONS, PERIODS, scope } from './scopes.ts';

export const saturation = defineReport({
  summary: 'How much of the range each customer has bought, with deciles',
  options: {
    level: o.name('Use this level of the hierarchy instead of items'),
    ...LOCATIONS,
    ...PERIODS,
  },
  tables: ['deciles'],
  shown: ['customer', 'count', 'total', 'share', 'decile'],
  reads: () => ({ needs: ['user'], ignores: ['label', 'value', 'utility'] }),
  async run(sales, options) {
    const { session } = sales;
    sales.require('user', 'Saturation');
    const node = await sales.level(options.level);
    const scopes = await scope(sales, options, ['customer IS NOT NULL']);
    const keys = scopes.map((key) => `${key}, `).join('');
    await session.run(`CREATE TABLE reach AS SELECT *, count / total AS share,
        ntile(10) OVER (PARTITION BY part ORDER BY count, ${idOrder('customer')}) AS decile
      FROM (SELECT part, ${await sales.text('customer', 'code')} AS customer, count,
          (SELECT count(DISTINCT ${node}) FROM scoped) AS total
        FROM (SELECT part, customer AS code, count(DISTINCT ${node}) AS count FROM scoped GROUP BY ALL))`);
    const from = 'FROM reach JOIN parts USING (part)';
    return {
      results: await ResultTable.of(
        session,
        `SELECT ${keys}customer, count, total, share, decile ${from}
         ORDER BY part, count DESC, ${idOrder('customer')}`,
      ),
      deciles: await ResultTable.of(
        session,
        `SELECT ${keys}decile, count(*) AS customers, min(share) AS "minShare",
           avg(share) AS "meanShare", max(share) AS "maxShare" ${from}
         GROUP BY ${keys}part, decile ORDER BY part, decile`,
      ),
    };
  },
});
