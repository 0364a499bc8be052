import { InputError } from '@tunery/contracts';
import { counted, ResultTable } from '@tunery/datasets';
import { z } from 'zod';
import { countOf, idOrder, one } from '../sql.ts';
import { rounded } from './measures.ts';
import { defineReport, o, type OptionsOf } from './report.ts';
import type { Sales } from './sales.ts';
import { scope } from './scopes.ts';

const cuts = (what: string) =>
  z
    .array(z.number().gt(0, 'a cut lies between 0 and 1').lt(1, 'a cut lies between 0 and 1'))
    .min(1)
    .max(9, 'give 9 cuts at most')
    .refine(
      (all) => all.every((cut, at) => cut > (all[at - 1] ?? 0)),
      'each cut must be above the last',
    )
    .optional()
    .describe(`Score ${what} by these percentiles, such as 0.5,0.8,0.95`);
const tiles = (description: string) =>
  z.int().min(1, 'give 1 to 10').max(10, 'give 1 to 10').optional().describe(description);

const OPTIONS = {
  asOf: o.day('The day to count back from; later sales are left out (default: the last day)'),
  tiles: tiles('Equal groups for each score, from 1 to 10 (default: 10)'),
  rTiles: tiles('The same for recency alone'),
  fTiles: tiles('The same for frequency alone'),
  mTiles: tiles('The same for spend alone'),
  rCuts: cuts('recency'),
  fCuts: cuts('frequency'),
  mCuts: cuts('spend'),
  ties: z
    .enum(['split', 'same'])
    .optional()
    .describe(
      'Equal customers are split by ID to keep groups even (default), or get the same score',
    ),
  minFrequency: o.size('Score only customers with this many orders or more'),
  maxFrequency: o.size('Score only customers with this many orders or fewer'),
  minMonetary: o.amount('Score only customers who spent this much or more'),
  maxMonetary: o.amount('Score only customers who spent this much or less'),
};
type Options = OptionsOf<typeof OPTIONS>;

const MEASURES = { r: '"recencyDays"', f: 'frequency', m: 'monetary' };
type Score = keyof typeof MEASURES;
const SCORES = Object.keys(MEASURES) as Score[];

function scoreSql(options: Options, score: Score): string {
  const worstFirst = `${MEASURES[score]} ${score === 'r' ? 'DESC' : 'ASC'}`;
  const [points, count] = [options[`${score}Cuts`], options[`${score}Tiles`]];
  if (points && count) throw new InputError(`Give --${score}-cuts or --${score}-tiles, not both.`);
  const over = `OVER (PARTITION BY part ORDER BY ${worstFirst}, ${idOrder('customer')})`;
  const sql = points
    ? points.map((cut) => `(percent_rank() ${over} > '${cut}'::DOUBLE)::INT`).join(' + ')
    : `ntile(${count ?? options.tiles ?? 10}) ${over} - 1`;
  return `(${sql})::INT AS ${score}`;
}

/** Makes the table `scores`, a row per part and customer, and gives the columns of the parts. */
export async function scoreCustomers(sales: Sales, options: Options): Promise<string[]> {
  for (const role of ['user', 'time', 'spend'] as const) sales.require(role, 'RFM');
  const asOf = options.asOf ? `DATE '${options.asOf}'` : '(SELECT max(day) FROM sales)';
  const until = options.asOf ? `day <= ${asOf}` : 'day IS NOT NULL';
  // Equal customers all take the lowest score that any of them would get.
  const tied = SCORES.map(
    (score) => `min(${score}) OVER (PARTITION BY part, ${MEASURES[score]}) AS ${score}`,
  );
  const keys = await scope(sales, {}, ['customer IS NOT NULL', 'NOT returned', until]);
  const bounds = Object.entries({
    'frequency >=': options.minFrequency,
    'frequency <=': options.maxFrequency,
    'monetary >=': options.minMonetary,
    'monetary <=': options.maxMonetary,
  }).flatMap(([test, bound]) => (bound === undefined ? [] : [`${test} '${bound}'::DOUBLE`]));
  // With no order column, what a customer bought at one moment is one order.
  const order = sales.dataset.has('basket') ? 'basket' : 'time';
  await sales.session.run(`CREATE TABLE scores AS SELECT *, 100 * r + 10 * f + m AS segment
    FROM (SELECT * ${options.ties === 'same' ? `REPLACE (${tied.join(', ')})` : ''}
    FROM (SELECT *, ${SCORES.map((score) => scoreSql(options, score)).join(', ')}
      FROM (SELECT part, code, ${await sales.text('customer', 'code')} AS customer,
          ${asOf} - latest AS "recencyDays", frequency, monetary
        FROM (SELECT part, customer AS code, max(day) AS latest, count(DISTINCT ${order}) AS frequency,
          ${rounded('coalesce(sum(revenue), 0)')} AS monetary FROM scoped GROUP BY ALL))
      WHERE ${['true', ...bounds].join(' AND ')}))`);
  return keys;
}

export const rfm = defineReport({
  summary: 'Recency, frequency and spend of each customer, scored into segments',
  options: OPTIONS,
  tables: ['grid'],
  shown: ['customer', 'recencyDays', 'frequency', 'monetary', 'r', 'f', 'm', 'segment'],
  reads: () => ({ needs: ['user', 'time'], ignores: ['label'] }),
  async run(sales, options) {
    const { session, dataset } = sales;
    const keys = (await scoreCustomers(sales, options)).map((key) => `${key}, `).join('');
    const later = options.asOf ? await countOf(session, `sales WHERE day > '${options.asOf}'`) : 0;
    if (later > 0) sales.notes.push(`Left out ${counted(later, 'row')} after ${options.asOf}.`);
    const splits = SCORES.map(
      (score) =>
        `count(DISTINCT (part, ${MEASURES[score]}, ${score})) > count(DISTINCT (part, ${MEASURES[score]}))`,
    );
    if (
      (await one<{ split: boolean }>(session, `SELECT ${splits.join(' OR ')} AS split FROM scores`))
        .split
    ) {
      sales.notes.push(
        'Some equal customers got different scores, to keep the groups even; --ties same scores them alike.',
      );
    }
    if (sales.moneyColumn === undefined) {
      sales.notes.push(
        `With no price, spend is the sum of ${dataset.report.columns.value ?? 'the values'}.`,
      );
    }
    const from = 'FROM scores JOIN parts USING (part)';
    return {
      results: await ResultTable.of(
        session,
        `SELECT ${keys}customer, "recencyDays", frequency, monetary, r, f, m, segment ${from}
         ORDER BY part, segment DESC, monetary DESC, ${idOrder('customer')}`,
      ),
      grid: await ResultTable.of(
        session,
        `SELECT ${keys}r, f, count(*) AS customers, ${rounded('sum(monetary)')} AS monetary ${from}
         GROUP BY ${keys}part, r, f ORDER BY part, r, f`,
      ),
    };
  },
});
