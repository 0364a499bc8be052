// Divides sales into the parts that a report treats apart: by store, period and group.
import { InputError } from '@tunery/contracts';
import { counted, flagOf, identifier, literal } from '@tunery/datasets';
import { z } from 'zod';
import { countOf, idOrder, one, textList } from '../sql.ts';
import { o, type OptionsOf } from './report.ts';
import type { Sales } from './sales.ts';

const CALENDAR: Record<string, string> = {
  week: `date_trunc('week', day)::DATE::VARCHAR`,
  month: `strftime(day, '%Y-%m')`,
  quarter: `year(day) || '-Q' || quarter(day)`,
  year: 'year(day)::VARCHAR',
};
const NAMED = /^([^=]+)=(.+)\.\.(.+)$/;

function isPeriod(text: string): boolean {
  const [, , from = '', to = ''] = NAMED.exec(text) ?? [];
  const dates = [from, to].every((day) => z.iso.date().safeParse(day).success);
  return Object.hasOwn(CALENDAR, text) || (dates && from <= to);
}

export const LOCATIONS = {
  store: o.name('Column of the store; each is reported, beside the whole chain'),
  locationLevel: o.name('Report by this column, such as a region, instead of by store'),
  includeLocations: o.names('Use only these stores, or nodes of --location-level'),
  excludeLocations: o.names('Leave these out'),
};

export const PERIODS = {
  period: z
    .array(
      o.text.refine(isPeriod, 'give week, month, quarter, year or NAME=2024-12-01..2024-12-24'),
    )
    .min(1)
    .optional()
    .describe('Periods to report apart: week, month, quarter, year, or NAME=FROM..TO'),
};

type ScopeOptions = OptionsOf<typeof LOCATIONS & typeof PERIODS>;

function periodSql(period: string): string {
  const [, name, from, to] = NAMED.exec(period) ?? [];
  if (name === undefined) return CALENDAR[period]!;
  return `CASE WHEN day BETWEEN DATE '${from}' AND DATE '${to}' THEN ${literal(name)} END`;
}

/** SQL for a row's location, and the conditions that keep a row. */
export async function locate(
  sales: Sales,
  options: OptionsOf<typeof LOCATIONS>,
): Promise<{ location?: string; tests: string[] }> {
  const columns = (['locationLevel', 'store'] as const).flatMap((option) =>
    options[option] === undefined ? [] : [sales.column(options[option], option)],
  );
  const texts: string[] = [];
  for (const column of columns) texts.push(await sales.text(column));
  const tests = (['includeLocations', 'excludeLocations'] as const).flatMap((option) => {
    const names = options[option];
    if (!names) return [];
    if (columns.length === 0) throw new InputError(`${flagOf(option)} needs --store.`);
    const unknown = names.find((name) => columns.every((own) => sales.codeOf(own, name) < 0));
    if (unknown) throw new InputError(`${flagOf(option)} names "${unknown}", which has no sales.`);
    const test = `list_has_any([${texts.join(', ')}], ${textList(names)})`;
    return [option === 'includeLocations' ? test : `NOT ${test}`];
  });
  return { location: texts[0], tests };
}

/**
 * Makes the table `parts`, and the view `scoped`: a sale once for each `part` that it counts in.
 * Gives the quoted columns of `parts` that tell them apart. A null store is the whole chain.
 */
export async function scope(
  sales: Sales,
  options: ScopeOptions,
  tests: string[] = [],
): Promise<string[]> {
  const { session } = sales;
  const { location, tests: located } = await locate(sales, options);
  const group = await sales.group();
  if (options.period) sales.require('time', 'Reporting by period');
  const filled = (values: string[]): string => `list_distinct([${values.join(', ')}]::VARCHAR[])`;
  const keys = Object.entries({
    group: group && `unnest(${filled([group])})`,
    store: location && `unnest([NULL] || ${filled([location])})`,
    period: options.period && `unnest(${filled(options.period.map(periodSql))})`,
  }).filter(([, sql]) => sql);
  const rows = keys.reduce(
    (from, [name, sql]) => `SELECT *, ${sql} AS ${identifier(name)} FROM (${from})`,
    `FROM sales WHERE ${['true', ...tests, ...located].join(' AND ')}`,
  );
  const names = keys.map(([name]) => identifier(name));
  if (names.length === 0) {
    await session.run(`CREATE TABLE parts AS SELECT 0 AS part;
      CREATE VIEW scoped AS SELECT *, 0 AS part FROM (${rows})`);
    return names;
  }
  const order = names.map((name) => `${name} IS NOT NULL, ${idOrder(name)}`).join(', ');
  const same = names.map((name) => `s.${name} IS NOT DISTINCT FROM p.${name}`).join(' AND ');
  await session.run(`CREATE TABLE parts AS
      SELECT row_number() OVER (ORDER BY ${order})::INT AS part, * FROM (SELECT DISTINCT ${names} FROM (${rows}));
    CREATE VIEW scoped AS SELECT s.* EXCLUDE (${names}), part FROM (${rows}) s JOIN parts p ON ${same}`);
  const lost = group ? await countOf(session, `sales WHERE ${group} IS NULL`) : 0;
  if (lost > 0) sales.notes.push(`Left out ${counted(lost, 'row')} with no group.`);
  return names;
}

/** Scopes the sales that have a basket or customer, and gives the column that counts as one. */
export async function scopeBaskets(
  sales: Sales,
  options: ScopeOptions & { by?: 'basket' | 'customer' },
  tests: string[] = [],
): Promise<{ keys: string[]; unit: string }> {
  const { by: unit = 'basket' } = options;
  sales.require(unit === 'basket' ? 'basket' : 'user', `Counting by ${unit}`);
  return { unit, keys: await scope(sales, options, [`${unit} IS NOT NULL`, ...tests]) };
}

/** Cuts the largest baskets of `table(part, unit, node)` down to their most common nodes. */
export async function capBaskets(sales: Sales, table: string, most = 2000): Promise<void> {
  const large = `(SELECT part, unit, count(*) AS size FROM ${table} GROUP BY ALL HAVING size > ${most})`;
  const { n, size } = await one<{ n: number; size: number }>(
    sales.session,
    `SELECT count(DISTINCT unit) AS n, max(size) AS size FROM ${large}`,
  );
  if (n === 0) return;
  await sales.session.run(`DELETE FROM ${table} WHERE (part, unit, node) IN (
    SELECT (part, unit, node) FROM ${table} SEMI JOIN ${large} USING (part, unit)
      JOIN (SELECT part, node, count(*) AS n FROM ${table} GROUP BY ALL) USING (part, node)
    QUALIFY row_number() OVER (PARTITION BY part, unit ORDER BY n DESC, node) > ${most})`);
  sales.notes.push(
    `Cut ${counted(n, 'basket')} of up to ${size} items down to the ${most} most common; --max-basket-size sets that.`,
  );
}
