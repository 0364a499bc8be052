// What was promoted, where and when: from a calendar, or from a column of the sales.
import { InputError } from '@tunery/contracts';
import { counted, FALSE_WORDS, NULL_WORDS } from '@tunery/datasets';
import { z } from 'zod';
import { one, rowsSql, textList } from '../sql.ts';
import { o, type OptionsOf } from './report.ts';
import type { Sales } from './sales.ts';

export const calendarSchema = z.array(
  z.strictObject({
    promotion: o.text,
    item: o.text,
    store: o.text.optional(),
    from: z.iso.date(),
    to: z.iso.date(),
  }),
);

export const PROMOTIONS = {
  promotion: o.name("Column of the promotion's name, or a yes or no"),
  /** What `promotions` is read into. */
  calendar: calendarSchema.optional(),
};
type Options = OptionsOf<typeof PROMOTIONS> & { store?: string };

/** SQL for the promotion that a sale names. */
export async function namedPromotion(sales: Sales, { promotion }: Options): Promise<string> {
  if (promotion === undefined) return 'NULL::VARCHAR';
  const name = await sales.text(sales.column(promotion, 'promotion'));
  const none = textList([...FALSE_WORDS, ...NULL_WORDS]);
  return `CASE WHEN NOT list_contains(${none}, lower(${name})) THEN ${name} END`;
}

/** SQL for a sale's store; the same for all if there is no such column. */
export async function storeSql(sales: Sales, { store }: Options): Promise<string> {
  return store === undefined
    ? "''"
    : `coalesce(${await sales.text(sales.column(store, 'store'))}, '')`;
}

/**
 * Makes the table `calendar(promotion, item, store, first, last)`, with the item as a code.
 * From a column, a promotion runs from the first to the last day that any sale names it, but for
 * an item and store never across a day on which that item sold there only unpromoted.
 */
export async function loadCalendar(sales: Sales, options: Options, purpose: string): Promise<void> {
  const { session } = sales;
  const { calendar, promotion } = options;
  if (!calendar && promotion === undefined) {
    throw new InputError(
      `${purpose} needs a column, with --promotion, or a calendar, with --promotions.`,
    );
  }
  sales.require('time', purpose);
  const store = await storeSql(sales, options);
  if (!calendar) {
    return session.run(`CREATE TABLE calendar AS
      WITH named AS (SELECT DISTINCT item, ${store} AS store, day, ${await namedPromotion(sales, options)} AS promotion
        FROM sales WHERE day IS NOT NULL),
      days AS (SELECT item, store, day,
          max(day) FILTER (plain) OVER (PARTITION BY item, store ORDER BY day) + 1 AS opens,
          min(day) FILTER (plain) OVER (PARTITION BY item, store ORDER BY day DESC) - 1 AS closes
        FROM (SELECT item, store, day, count(promotion) = 0 AS plain FROM named GROUP BY ALL))
      SELECT DISTINCT promotion, item, store, greatest(opens, earliest) AS first, least(closes, latest) AS last
      FROM named JOIN days USING (item, store, day)
      JOIN (SELECT promotion, min(day) AS earliest, max(day) AS latest FROM named GROUP BY ALL) USING (promotion)`);
  }
  if (options.store === undefined && calendar.some((row) => row.store)) {
    throw new InputError('The promotions name stores, so the sales need --store.');
  }
  const types = {
    promotion: 'VARCHAR',
    item: 'VARCHAR',
    store: 'VARCHAR',
    from: 'DATE',
    to: 'DATE',
  };
  await session.run(`CREATE TABLE planned AS FROM ${await rowsSql(session, calendar, types)};
    CREATE TABLE stocked AS SELECT *, ${await sales.text('item')} AS name
      FROM (SELECT DISTINCT item, ${store} AS store FROM sales)`);
  const match = 'stocked s ON p.item = s.name AND coalesce(p.store, s.store) = s.store';
  await session.run(`CREATE TABLE calendar AS
    SELECT DISTINCT promotion, s.item, s.store, "from" AS first, "to" AS last FROM planned p JOIN ${match}`);
  const { n, item } = await one<{ n: number; item: string }>(
    session,
    `SELECT count(*) AS n, min(p.item) AS item FROM planned p ANTI JOIN ${match}`,
  );
  if (n === 0) return;
  const unsold = `of an item that never sold${options.store ? ' in that store' : ''}, such as "${item}"`;
  if (n === calendar.length)
    throw new InputError(`Every promotion is ${unsold}. Check the item column.`);
  sales.notes.push(`Left out ${counted(n, 'promotion')} ${unsold}.`);
}

/** SQL that tells whether a row of `scoped` was promoted. */
export async function promotedSql(
  sales: Sales,
  options: Options,
  purpose: string,
): Promise<string> {
  if (!options.calendar && options.promotion !== undefined) {
    return `${await namedPromotion(sales, options)} IS NOT NULL`;
  }
  await loadCalendar(sales, options, purpose);
  return `EXISTS (FROM calendar c WHERE c.item = scoped.item
    AND c.store = ${await storeSql(sales, options)} AND day BETWEEN first AND last)`;
}
