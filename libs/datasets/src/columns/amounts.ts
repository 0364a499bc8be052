// What a file's numbers measure: an opinion, units, money taken, or profit.
import type { ReadOptions } from '../options.ts';
import type { Roles, Table, TableColumn } from '../table.ts';
import { bareName } from './names.ts';

export type Measure = 'rating' | 'quantity' | 'money' | 'profit';

const BY_NAME: [Measure, RegExp][] = [
  ['profit', /profit|margin|gewinn|^utility$/],
  [
    'rating',
    /rating|stars|score|vote|thumb|like|recommend|bewertung|^(overall|label|rate|(is)?click(ed)?)$/,
  ],
  ['quantity', /quantit|qty|units|menge|anzahl|(?<!dis|ac)count|plays|clicks|cantidad/],
  ['money', /amount|spen[dt]|sales|revenue|total|price|cost|paid|monetary|umsatz|betrag/],
];

/** The money of one line, best first. A plain "total" is often that of the whole order. */
const REVENUE =
  `netsales netrevenue productnetrevenue revenue itemrevenue linetotal rowtotal lineamount
  salesamount salesvalue sales grosssales extendedprice umsatz amount spend betrag`.split(/\s+/);

const named = (name: string): Measure | undefined =>
  BY_NAME.find(([, pattern]) => pattern.test(bareName(name)))?.[0];
/** Three digits after a mark may be thousands. */
const hasFractions = ({ sample }: TableColumn): boolean =>
  sample.some((cell) => /[.,](?!\d{3}(\D|$))\d*[1-9]/.test(cell));
export const isProfit = (name: string): boolean => named(name) === 'profit';

export interface Amounts {
  /** What the value measures, if there is one. */
  measure?: Measure;
  /** The header did not say. */
  unsure: boolean;
  /** The columns whose product is each of these. Revenue is absent where it is the utility. */
  utility?: TableColumn[];
  revenue?: TableColumn[];
  /** A negative utility need not be a return. */
  profit: boolean;
}

function measureOf(value: TableColumn, roles: Roles, options: ReadOptions): Measure {
  const byName = named(value.name);
  const counts = roles.price !== undefined && !hasFractions(value);
  // Beside a price, a whole "amount" is how many.
  if (byName) return bareName(value.name) === 'amount' && counts ? 'quantity' : byName;
  if (counts || options.price !== undefined || (roles.price && options.value === undefined))
    return 'quantity';
  const priced = roles.price ?? roles.utility;
  if (priced && options.value !== undefined) return 'money';
  const large = value.sample.some(
    (cell) =>
      /\p{Sc}|[.,]\d{3}[.,]/u.test(cell) || Math.abs(parseFloat(cell.replace(',', '.'))) > 10,
  );
  if (!large && !priced && !roles.basket && options.returns === undefined) return 'rating';
  return hasFractions(value) ? 'money' : 'quantity';
}

/** A column that the user named beats one that was guessed, and profit is never taken for revenue. */
export function findAmounts(table: Table, roles: Roles, options: ReadOptions): Amounts {
  const [value] = roles.value ?? [];
  const measure = value && measureOf(value, roles, options);
  const money = measure === 'money' ? roles.value : undefined;
  const factors =
    money && options.price === undefined
      ? undefined
      : roles.price && [...(roles.value ?? []), ...roles.price];
  const utility = roles.utility ?? factors;
  const source = (roles.utility ?? (factors && roles.price))?.[0]?.name ?? '';
  const profit = roles.utility ? named(source) !== 'money' : isProfit(source);
  const amounts = { measure, unsure: value !== undefined && !named(value.name), utility, profit };
  if (options.utility !== undefined || options.price !== undefined || table.roles?.utility)
    return amounts;
  if (money && options.value !== undefined) return { ...amounts, revenue: money };
  if (utility && !profit) return amounts;
  const taken = new Set(Object.values(roles).flat());
  const rank = ({ name }: TableColumn): number => REVENUE.indexOf(bareName(name));
  const line = table.columns
    .filter((column) => rank(column) >= 0 && !taken.has(column) && column.sample.length > 0)
    .sort((a, b) => rank(a) - rank(b))
    .slice(0, 1);
  const sold = factors && !isProfit(roles.price?.[0]?.name ?? '') ? factors : undefined;
  const revenue = line.length > 0 ? line : (sold ?? money);
  // With nothing else to weigh an item by, its revenue is its utility.
  return utility || money
    ? { ...amounts, revenue }
    : { ...amounts, utility: revenue, profit: false };
}
