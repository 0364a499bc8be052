import { InputError } from '@tunery/contracts';
import { counted, ResultTable } from '@tunery/datasets';
import { z } from 'zod';
import { countOf } from '../sql.ts';
import { rounded, selectList } from './measures.ts';
import { loadCalendar, namedPromotion, PROMOTIONS, storeSql } from './promotions.ts';
import { defineReport } from './report.ts';
import { locate, LOCATIONS } from './scopes.ts';

const weeks = (side: string) =>
  z
    .int()
    .min(0)
    .max(520)
    .optional()
    .describe(`Weeks ${side} a promotion to learn from (default: 8)`);
const monday = (day: string): string => `date_trunc('week', ${day})::DATE`;

/** `runs`: each promotion of an item in a store, within the data's dates. `run_days`: its days. */
const RUNS = `CREATE TABLE span AS SELECT min(day) AS opens, max(day) AS closes FROM sales;
  CREATE TABLE runs AS SELECT row_number() OVER () AS run, promotion, item, store,
    greatest(first, opens) AS first, least(last, closes) AS last
  FROM calendar SEMI JOIN sold USING (item, store), span WHERE first <= closes AND last >= opens;
  CREATE TABLE run_days AS SELECT *, ${monday('day')} AS week
  FROM (SELECT run, promotion, item, store, first + unnest(range(last - first + 1))::INT AS day FROM runs);
  CREATE TABLE weekly AS SELECT item, store, ${monday('day')} AS week, sum(quantity) AS quantity,
    sum(revenue) AS revenue FROM sold GROUP BY ALL`;

/** `usual`: a run's weekly baseline. A week with no sale counts as 0; a cut or promoted one not at all. */
const usual = (before: number, after: number, decay: number): string => `CREATE TABLE usual AS
  SELECT run, count(*) AS weeks, sum(weight * coalesce(quantity, 0)) / sum(weight) AS quantity,
    sum(weight * coalesce(revenue, 0)) / sum(weight) AS revenue
  FROM (SELECT run, item, store, pow('${decay}'::DOUBLE, abs(step)) AS weight,
      ${monday('if(step < 0, first, last)')} + 7 * step::INT AS week
    FROM runs, range(${-before}, ${after + 1}) steps(step) WHERE step <> 0)
  ANTI JOIN run_days USING (item, store, week) LEFT JOIN weekly USING (item, store, week), span
  WHERE week >= opens AND week + 6 <= closes GROUP BY run`;

/** `shares`: a run's sales on each of its days, and its share of that day's baseline. */
const SHARES = `CREATE TABLE shares AS
  WITH credited AS (SELECT run, day, sum(quantity / among) AS quantity, sum(revenue / among) AS revenue
    FROM (SELECT *, count(*) OVER (PARTITION BY sale) AS among
      FROM (SELECT run, day, sale, quantity, revenue, coalesce(named = promotion, false) AS own
        FROM run_days JOIN sold USING (item, store, day)
        QUALIFY own OR NOT bool_or(own) OVER (PARTITION BY sale)))
    GROUP BY ALL),
  weighed AS (SELECT *, greatest(coalesce(sum(quantity) OVER (PARTITION BY run, week), 0), 0) AS weight
    FROM run_days LEFT JOIN credited USING (run, day))
  SELECT *, coalesce(weight / nullif(sum(weight) OVER same, 0), 1 / count(*) OVER same) / 7 AS share
  FROM weighed WINDOW same AS (PARTITION BY item, store, day)`;

export const baseline = defineReport({
  summary: 'What promoted items would have sold, and the uplift',
  options: {
    ...PROMOTIONS,
    store: LOCATIONS.store,
    includeLocations: LOCATIONS.includeLocations,
    excludeLocations: LOCATIONS.excludeLocations,
    weeksBefore: weeks('before'),
    weeksAfter: weeks('after'),
    decay: z
      .number()
      .gt(0)
      .max(1)
      .optional()
      .describe("A week's weight is this to the power of its distance (default: 0.5)"),
  },
  tables: ['weeks'],
  shown: ['promotion', 'item', 'from', 'to', 'quantity', 'baseline', 'uplift', 'upliftRatio'],
  reads: () => ({ needs: ['time'], ignores: ['user', 'basket'] }),
  async run(sales, options) {
    const { session, dataset } = sales;
    const { weeksBefore = 8, weeksAfter = 8, decay = 0.5 } = options;
    if (weeksBefore + weeksAfter === 0)
      throw new InputError('A baseline needs a week before or after.');
    if (dataset.has('group')) throw new InputError('A baseline is by --store, not by --group-by.');
    await loadCalendar(sales, options, 'A baseline');
    const { tests } = await locate(sales, options);
    await session.run(`CREATE TABLE sold AS SELECT row_number() OVER () AS sale, item, day, quantity, revenue,
        ${await storeSql(sales, options)} AS store, ${await namedPromotion(sales, options)} AS named
      FROM sales WHERE ${['day IS NOT NULL', ...tests].join(' AND ')};
      ${RUNS}; ${usual(weeksBefore, weeksAfter, decay)}; ${SHARES}`);
    const blind = await countOf(session, 'runs ANTI JOIN usual USING (run)');
    if (blind > 0) {
      sales.notes.push(
        `No baseline for ${counted(blind, 'promotion')}, with no whole unpromoted week near.`,
      );
    }
    const priced = sales.moneyColumn !== undefined;
    const place = {
      item: await sales.text('item', 't.item'),
      itemLabel: await sales.label('item', 't.item'),
      store: options.store && 't.store',
    };
    const results = `SELECT ${selectList({
      promotion: 'promotion',
      ...place,
      from: 'first',
      to: 'last',
      days: 'days',
      baselineWeeks: 'coalesce(weeks, 0)',
      quantity: rounded('units'),
      baseline: rounded('share * u.quantity'),
      uplift: rounded('units - share * u.quantity'),
      upliftRatio: rounded('units / nullif(share * u.quantity, 0) - 1'),
      revenue: priced && rounded('takings'),
      baselineRevenue: priced && rounded('share * u.revenue'),
      upliftRevenue: priced && rounded('takings - share * u.revenue'),
    })} FROM runs t LEFT JOIN usual u USING (run)
      JOIN (SELECT run, count(*) AS days, sum(share) AS share, coalesce(sum(quantity), 0) AS units,
        coalesce(sum(revenue), 0) AS takings FROM shares GROUP BY run) USING (run)
      ORDER BY uplift DESC, promotion, t.item, t.store, first`;
    // A part week's baseline is that of its promoted days, plus what sold on the others.
    const timeline = `SELECT ${selectList({
      ...place,
      week: 'week',
      quantity: rounded('coalesce(w.quantity, 0)'),
      promotedDays: 'coalesce(days, 0)',
      baseline: rounded('coalesce(w.quantity, 0) - coalesce(units, 0) + expected'),
    })} FROM (SELECT DISTINCT item, store, week FROM span,
        (SELECT item, store, ${monday('first')} + unnest(range(${-7 * weeksBefore},
          ${monday('last')} - ${monday('first')} + ${7 * weeksAfter + 1}, 7))::INT AS week FROM runs)
        WHERE week + 6 >= opens AND week <= closes) t
      LEFT JOIN weekly w USING (item, store, week)
      LEFT JOIN (SELECT item, store, week, count(DISTINCT day) AS days, sum(s.quantity) AS units,
        sum(share * u.quantity) AS expected FROM shares s LEFT JOIN usual u USING (run) GROUP BY ALL)
        USING (item, store, week)
      ORDER BY t.item, t.store, week`;
    return {
      results: await ResultTable.of(session, results),
      weeks: await ResultTable.of(session, timeline),
    };
  },
});
