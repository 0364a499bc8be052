import { type CallOptions, InputError } from '@tunery/contracts';
import { counted, type ResultTable, Session } from '@tunery/datasets';
import { one } from '../sql.ts';
import { rulesFrom, THRESHOLDS } from './affinity-rules.ts';
import { o, type OptionsOf, type Tables } from './report.ts';
import { openCounts } from './weekly-counts.ts';

export const ROLLUP_OPTIONS = {
  from: o.day('Start with the week of this day (default: the first kept)'),
  to: o.day('End with the week of this day (default: the last kept)'),
  ...THRESHOLDS,
};

/** Adds up the counts of a range of weeks, and derives the rules from the sums. */
export function sumWeeks(
  counts: ResultTable,
  options: OptionsOf<typeof ROLLUP_OPTIONS>,
  call: CallOptions,
): Promise<{ tables: Tables; notes: string[] }> {
  return Session.use(call, async (session) => {
    const { settings } = await openCounts(session, counts);
    const { from = '0001-01-08', to = '9999-12-24' } = options;
    const range = `stored WHERE week + 6 >= DATE '${from}' AND week <= DATE '${to}'`;
    const spanOf = (rows: string): Promise<{ n: number; first: string; last: string }> =>
      one(
        session,
        `SELECT count(DISTINCT week) AS n, min(week) AS first, max(week) + 6 AS last FROM ${rows}`,
      );
    const { n, first, last } = await spanOf(range);
    if (n === 0) {
      const kept = await spanOf('stored');
      throw new InputError(
        `No week is in that range. The counts run from ${kept.first} to ${kept.last}.`,
      );
    }
    await session.run(`CREATE TABLE sums AS SELECT level, NULL::DATE AS week, store, "group", members,
      arg_max(labels, week) AS labels, arg_max(nodes, week) AS nodes, sum(count)::BIGINT AS count,
      [${[1, 2, 3, 4].map((k) => `sum(sales[${k}])`)}] AS sales, count(*) AS weeks
      FROM ${range} GROUP BY level, store, "group", members`);
    const results = await rulesFrom(session, 'sums', settings, options, {
      weeksCounted: 'r.weeks',
    });
    return {
      tables: { results },
      notes: [`Rolled up ${counted(n, 'week')}, from ${first} to ${last}.`],
    };
  });
}
