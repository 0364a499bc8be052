import { InputError } from '@tunery/contracts';
import { literal, type ResultTable } from '@tunery/datasets';
import { z } from 'zod';
import { countLevel, COUNTS_TABLE } from './affinity-counts.ts';
import { type CountSettings, rulesFrom, THRESHOLDS, usualSupport } from './affinity-rules.ts';
import { promotedSql, PROMOTIONS } from './promotions.ts';
import { BY, CAPS, defineReport, MAX_RESULTS, o, type OptionsOf } from './report.ts';
import { ITEM_LEVEL, type Sales } from './sales.ts';
import { LOCATIONS, scopeBaskets } from './scopes.ts';
import { keepCounts } from './weekly-counts.ts';

const OPTIONS = {
  ...BY,
  level: z
    .union([o.text.transform((level) => [level]), z.array(o.text).min(1)])
    .optional()
    .describe('Levels of the hierarchy to mine, each apart (default: item)'),
  consequentLevel: o.name('Another level for the right side'),
  maxMembers: z
    .int()
    .min(2)
    .max(4)
    .optional()
    .describe('Most members in a rule, up to 4 (default: 2)'),
  ...THRESHOLDS,
  absent: o.name('Rules for the baskets that lack this item; it counts as a member'),
  promoted: o.flag('Only promoted sales on the left, and unpromoted ones on the right'),
  ...PROMOTIONS,
  ...LOCATIONS,
  weekly: o.flag('Mine each week apart, and keep its counts for roll-ups'),
  keepWeeks: z.int().min(1).max(5000).optional().describe('Weeks to keep (default: 16)'),
  ...CAPS,
};
type Options = OptionsOf<typeof OPTIONS>;

/** The options that decide what is counted, where thresholds only decide how much. */
export function countedAlike(options: Options): object {
  const { by = 'basket', consequentLevel, maxMembers = 2, absent, promoted = false } = options;
  const { store, locationLevel, includeLocations, excludeLocations } = options;
  const levels = [...new Set(options.level ?? [ITEM_LEVEL])];
  const named =
    options.overrides?.flatMap(({ level, node }) => (level && node ? [level] : [])) ?? [];
  const nodeLevels = [...new Set([...levels, consequentLevel ?? [], ...named].flat())];
  return {
    levels,
    nodeLevels,
    by,
    consequentLevel,
    maxMembers,
    absent,
    promoted,
    store,
    locationLevel,
    includeLocations,
    excludeLocations,
  };
}

async function nodesSql(sales: Sales, levels: string[]): Promise<string> {
  const texts = [];
  for (const level of levels) {
    texts.push(`${literal(`${level}=`)} || ${await sales.text(await sales.level(level))}`);
  }
  return `[${texts.join(', ')}]`;
}

/** Refuses an anchor or a node that is not there, since it would quietly match nothing. */
function checkNames(
  sales: Sales,
  { anchor = [], overrides = [], store, locationLevel = store }: Options,
  levels: string[],
): void {
  const sold = (level: string, name: string): boolean =>
    sales.codeOf(sales.column(level, 'level'), name) >= 0;
  const lost = anchor.find((name) => !levels.some((level) => sold(level, name)));
  if (lost) throw new InputError(`--anchor names "${lost}", which has no sales.`);
  const { location } =
    overrides.find((own) => own.location && locationLevel && !sold(locationLevel, own.location)) ??
    {};
  if (location)
    throw new InputError(`An override names the location "${location}", which has no sales.`);
  const { level, node } = overrides.find((own) => own.node && !sold(own.level!, own.node)) ?? {};
  if (node) throw new InputError(`An override names the ${level} "${node}", which has no sales.`);
}

export const affinity = defineReport({
  summary: 'Rules at any level of a hierarchy, with the sales of each side',
  options: OPTIONS,
  tables: ['counts'],
  shown: [
    'antecedent',
    'absent',
    'consequent',
    'count',
    'support',
    'confidence',
    'lift',
    'consequentSales',
  ],
  reads: ({ by, weekly }) => ({
    needs: [by === 'customer' ? 'user' : 'basket', ...(weekly ? ['time' as const] : [])],
  }),
  async run(sales, options, earlier) {
    const { session, dataset } = sales;
    const { weekly, keepWeeks = 16, absent, consequentLevel } = options;
    if (weekly) sales.require('time', '--weekly');
    const alike = countedAlike(options) as Pick<CountSettings, 'levels' | 'nodeLevels'>;
    const nodes = await nodesSql(sales, alike.nodeLevels);
    checkNames(sales, options, alike.levels);
    const recent = `day >= (SELECT date_trunc('week', max(day))::DATE - ${7 * (keepWeeks - 1)} FROM sales)`;
    const { keys, unit } = await (weekly
      ? scopeBaskets(sales, { ...options, period: ['week'] }, [recent])
      : scopeBaskets(sales, options));
    const settings: CountSettings = {
      ...alike,
      stores: keys.includes('"store"'),
      groups: keys.includes('"group"'),
      groupBy: dataset.report.columns.group,
      labels: dataset.has('label') && alike.nodeLevels.includes(ITEM_LEVEL),
      priced: sales.moneyColumn !== undefined || dataset.has('value'),
    };
    const supports = (options.overrides ?? []).map(({ minSupport }) => minSupport ?? 1);
    const shared = {
      unit,
      nodes,
      absent,
      promoted: options.promoted ? await promotedSql(sales, options, '--promoted') : undefined,
      place: ['"period"', '"store"', '"group"']
        .map((key) => (keys.includes(key) ? key : 'NULL'))
        .join(', '),
      maxMembers: options.maxMembers ?? 2,
      minCount: options.minCount ?? 1,
      minSupport: Math.min(usualSupport(options), ...supports),
      maxBasketSize: options.maxBasketSize,
      maxResults: options.maxResults ?? MAX_RESULTS,
    };
    await session.run(COUNTS_TABLE);
    for (const level of settings.levels) {
      const left = await sales.level(level);
      const right = consequentLevel ? await sales.level(consequentLevel, 'consequentLevel') : left;
      await countLevel(sales, { ...shared, level, left, right }, settings.priced);
    }
    const kept: Record<string, ResultTable> = weekly
      ? { counts: await keepCounts(sales, settings, { nodes, keepWeeks, earlier }) }
      : {};
    const when = weekly ? { week: 'r.week' } : undefined;
    return { results: await rulesFrom(session, 'counts', settings, options, when), ...kept };
  },
});
