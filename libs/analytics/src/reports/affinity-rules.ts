// From counts of itemsets to rules. One week, the whole data and a roll-up all go through here.
import { InputError } from '@tunery/contracts';
import { literal, ResultTable, type Session } from '@tunery/datasets';
import { z } from 'zod';
import { idOrder, textList } from '../sql.ts';
import { measures, rounded, selectList } from './measures.ts';
import { o, type OptionsOf } from './report.ts';

/** A member's first letter: it may be on both sides, on one, or is an absence on the left. */
export const ROLE = { both: 'b', antecedent: 'a', consequent: 'c', absent: 'n' } as const;
const MIN_SUPPORT = 0.005;

const BOUNDS = {
  minSupport: o.share(`Least share of the baskets (default: ${MIN_SUPPORT}, without --min-count)`),
  minConfidence: o.share('Least confidence'),
  minLift: o.amount('Least lift'),
};

export const THRESHOLDS = {
  ...BOUNDS,
  minCount: o.size('Least baskets that hold the whole rule'),
  anchor: o.names('Keep rules with one of these on the left'),
  overrides: z
    .array(
      z
        .strictObject({ level: o.name(''), node: o.name(''), location: o.name(''), ...BOUNDS })
        .refine(({ level, node }) => level ?? !node, 'a node needs its level'),
    )
    .optional()
    .describe('Other thresholds for a level, a node of it, or a location, in JSON or YAML'),
};
export type Thresholds = OptionsOf<typeof THRESHOLDS>;

export const usualSupport = ({ minSupport, minCount }: Thresholds): number =>
  minSupport ?? (minCount === undefined ? MIN_SUPPORT : 0);

/** How a table of counts was made. Counts add up only if these are equal. */
export interface CountSettings {
  levels: string[];
  /** The levels whose nodes each itemset lists. */
  nodeLevels: string[];
  stores: boolean;
  groups: boolean;
  labels: boolean;
  priced: boolean;
  absent?: string;
  [other: string]: unknown;
}

/** The last override that fits a rule decides. */
function boundSql(options: Thresholds, about: CountSettings, bound: keyof typeof BOUNDS): string {
  const cases = (options.overrides ?? []).toReversed().flatMap((override) => {
    const { level, node, location } = override;
    if (level && !(node ? about.nodeLevels : about.levels).includes(level)) {
      throw new InputError(`An override names the level "${level}", which was not counted.`);
    }
    if (location && !about.stores) throw new InputError('An override by location needs --store.');
    const tests = [
      level &&
        (node
          ? `list_contains(r.nodes, ${literal(`${level}=${node}`)})`
          : `r.level = ${literal(level)}`),
      location && `r.store = ${literal(location)}`,
    ].filter(Boolean);
    const value = override[bound];
    return value === undefined
      ? []
      : [`WHEN ${['true', ...tests].join(' AND ')} THEN '${value}'::DOUBLE`];
  });
  const usual = `'${bound === 'minSupport' ? usualSupport(options) : (options[bound] ?? 0)}'::DOUBLE`;
  return cases.length > 0 ? `CASE ${cases.join(' ')} ELSE ${usual} END` : usual;
}

/**
 * The rules in `counts(level, week, store, group, members, labels, nodes, count, sales)`, where the
 * itemset with no members counts the baskets. `shown` is the column that says when.
 */
export function rulesFrom(
  session: Session,
  counts: string,
  about: CountSettings,
  options: Thresholds,
  shown: Record<string, string> = {},
): Promise<ResultTable> {
  const lookUp = (alias: string, members: string): string =>
    `JOIN ${counts} ${alias} ON ${alias}.members = ${members} AND ${[
      'level',
      'week',
      'store',
      '"group"',
    ]
      .map((key) => `${alias}.${key} IS NOT DISTINCT FROM r.${key}`)
      .join(' AND ')}`;
  const present = `list_filter(others, lambda k: r.members[k][1] <> '${ROLE.absent}')`;
  const left = (cell: string): string => `list_transform(${present}, lambda k: ${cell})`;
  const m = measures('r.count::DOUBLE', 'a.count::DOUBLE', 'c.count::DOUBLE', 't.count::DOUBLE');
  const columns = selectList({
    level: about.levels.length > 1 && 'r.level',
    group: about.groups && 'r."group"',
    store: about.stores && 'r.store',
    ...shown,
    antecedent: left('r.members[k][2:]'),
    antecedentLabels: about.labels && left('coalesce(r.labels[k], r.members[k][2:])'),
    absent: about.absent && literal(about.absent),
    consequent: '[r.members[place][2:]]',
    consequentLabels: about.labels && '[coalesce(r.labels[place], r.members[place][2:])]',
    count: 'r.count',
    antecedentCount: 'a.count',
    consequentCount: 'c.count',
    transactions: 't.count',
    support: m.support,
    confidence: m.confidence,
    reverseConfidence: m.reverseConfidence,
    lift: m.lift,
    antecedentSales: about.priced && rounded(`coalesce(list_sum(${left('r.sales[k]')}), 0)`),
    consequentSales: about.priced && rounded('r.sales[place]'),
  });
  const tests = [
    `r.count >= ${options.minCount ?? 1}`,
    `${m.support} >= ${boundSql(options, about, 'minSupport')}`,
    `${m.confidence} >= ${boundSql(options, about, 'minConfidence')}`,
    `${m.lift} >= ${boundSql(options, about, 'minLift')}`,
    ...(options.anchor
      ? [`list_has_any(${left('r.members[k][2:]')}, ${textList(options.anchor)})`]
      : []),
  ];
  return ResultTable.of(
    session,
    `SELECT ${columns}
     FROM (SELECT *, list_filter(range(1, len(members) + 1), lambda k: k <> place) AS others
       FROM (SELECT *, unnest(range(1, len(members) + 1)) AS place FROM ${counts} WHERE len(members) > 1)
       WHERE members[place][1] IN ('${ROLE.both}', '${ROLE.consequent}')) r
     ${lookUp('a', 'list_select(r.members, others)')} ${lookUp('c', '[r.members[place]]')}
     ${lookUp('t', '[]::VARCHAR[]')}
     WHERE ${tests.join(' AND ')}
     ORDER BY r.level, ${idOrder('r."group"')}, r.store IS NOT NULL, ${idOrder('r.store')}, r.week DESC,
       r.count DESC, confidence DESC, r.members, place`,
  );
}
