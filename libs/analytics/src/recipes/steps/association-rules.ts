import { mine } from '@tunery/algorithms';
import { z } from 'zod';
import { datasetOf, one, patternsSql, rowsSql } from '../../sql.ts';
import { aggregates, aggregationsSchema } from '../aggregations.ts';
import {
  asId,
  columnOf,
  type Frame,
  isList,
  kept,
  type Selected,
  StepError,
  type Workspace,
} from '../frame.ts';
import { defineStep, name, names } from '../step.ts';

const MEASURES = ['support', 'confidence', 'lift', 'leverage', 'count'] as const;
const PARAMS = {
  item_id: name,
  session_id: names,
  item_label: name.optional(),
  itemset_min: z.int().min(2).max(5).default(2),
  itemset_max: z.int().min(2).max(5).default(3),
  min_support: z.number().gt(0).default(10),
  min_confidence: z.number().min(0).max(100).default(20),
  min_lift: z.number().min(0).optional(),
  weight_metric: z.enum(MEASURES).default('lift'),
  link_rules: z.boolean().default(true),
  link_top_n: z.int().min(1).optional(),
  item_aggregations: aggregationsSchema,
  rule_aggregations: aggregationsSchema,
};
type Params = z.output<z.ZodObject<typeof PARAMS>>;

const RULE = {
  antecedent: 'VARCHAR[]',
  consequent: 'VARCHAR[]',
  count: 'BIGINT',
  antecedentCount: 'BIGINT',
  support: 'DOUBLE',
  confidence: 'DOUBLE',
  lift: 'DOUBLE',
  leverage: 'DOUBLE',
};

/** Stores the rules of `events(session, item)`, numbered from 0 in `rule`. */
async function findRules(work: Workspace, events: string, params: Params): Promise<string> {
  const { session } = work;
  const { n } = await one<{ n: number }>(
    session,
    `SELECT count(DISTINCT session) AS n FROM ${events}`,
  );
  let found = await rowsSql(session, [], RULE);
  if (n > 0) {
    const { min_support: least } = params;
    // The margin keeps 0.07 × 100 from being rounded up to 8.
    const antecedentCount = Math.ceil((least < 1 ? least * n : least) - 1e-9);
    const minConfidence = Number(`${params.min_confidence.toFixed(12)}e-2`);
    const dataset = await datasetOf(
      session,
      `SELECT session, item FROM ${events} ORDER BY row, item`,
      {
        basket: 'session',
        item: 'item',
      },
    );
    const rules = await mine(dataset, 'rules', {
      minCount: Math.max(1, Math.ceil(antecedentCount * minConfidence - 1e-9)),
      min: { antecedentCount },
      minConfidence,
      minLift: params.min_lift,
      minLength: params.itemset_min,
      maxLength: params.itemset_max,
      maxConsequent: 1,
      ...session.call,
    });
    found = await patternsSql(session, rules, RULE);
  }
  return work.table(`SELECT row_number() OVER (ORDER BY lift DESC, count DESC, antecedent, consequent) - 1 AS rule,
    * REPLACE (consequent[1] AS consequent, 100 * confidence AS confidence), antecedent || consequent AS members FROM ${found}`);
}

/** The items, then with `link_rules` the rules, and the links between them. */
async function graph(
  work: Workspace,
  rules: string,
  items: Frame,
  params: Params,
): Promise<Frame[]> {
  const weight = params.weight_metric;
  const figures = items.columns.slice(2);
  const asNodes = `UNION ALL BY NAME SELECT (SELECT count(*) FROM ${items.sql}) + rule AS row, 'rule' AS kind,
    rule::VARCHAR AS c0, array_to_string(antecedent, ', ') || ' → ' || consequent AS c1, count AS c2 FROM ${rules}`;
  const nodes = await work.frame(
    [['kind', 'kind'], ['id', 'c0'], ['label', 'c1'], ...kept(figures)],
    `FROM (SELECT *, 'item' AS kind FROM ${items.sql} ${params.link_rules ? asNodes : ''})`,
    { order: 'row' },
  );
  const [item, rule] = ['item', 'rule'].map(
    (kind) =>
      `(SELECT row AS ${kind}_node, c1 AS ${kind}_id FROM ${nodes.sql} WHERE c0 = '${kind}')`,
  );
  const lefts = `(SELECT *, unnest(antecedent) AS member FROM ${rules}) JOIN ${item} ON item_id = member`;
  const own = `JOIN ${rule} ON rule_id = rule::VARCHAR`;
  const links = params.link_rules
    ? `SELECT item_node AS source, rule_node AS target, ${weight} AS weight FROM ${lefts} ${own}
       UNION ALL SELECT rule_node, item_node, ${weight} FROM ${rules} JOIN ${item} ON item_id = consequent ${own}`
    : `SELECT item_node AS source, t.row AS target, max(${weight}) AS weight
       FROM ${lefts} JOIN ${nodes.sql} t ON t.c1 = consequent GROUP BY ALL`;
  const best = `QUALIFY row_number() OVER (PARTITION BY source ORDER BY weight DESC, target) <= ${params.link_top_n}`;
  const made = await work.frame(
    [
      ['source', 'source'],
      ['target', 'target'],
      ['source_id', 's.c1'],
      ['target_id', 't.c1'],
      ['weight', 'weight::DOUBLE'],
    ],
    `FROM (FROM (${links}) ${params.link_top_n ? best : ''})
     JOIN ${nodes.sql} s ON s.row = source JOIN ${nodes.sql} t ON t.row = target`,
    { order: 'source, weight DESC, target' },
  );
  return [nodes, { ...made, linking: nodes.rows }];
}

/** Each rule's aggregations, over its items' rows in the sessions that hold them all. */
function perRule(
  work: Workspace,
  rules: string,
  events: string,
  wanted: Selected[],
): Promise<Frame> {
  const from = `FROM (FROM (SELECT rule, len(members) AS size, unnest(members) AS item FROM ${rules})
      JOIN ${events} USING (item) QUALIFY count(DISTINCT item) OVER (PARTITION BY rule, session) = size)
    GROUP BY rule`;
  return work.frame(wanted, from, { order: 'rule' });
}

export const associationRules = defineStep({
  summary: 'Mines rules, and can give them as a graph',
  inputs: ['ds'],
  outputs: ['rules', 'nodes?', 'links?'],
  params: PARAMS,
  async run({ work, inputs, params, outputs }) {
    const { frame } = inputs[0]!;
    if (params.itemset_min > params.itemset_max)
      throw new StepError('"itemset_min" is above "itemset_max".', 'itemset_min');
    const item = columnOf(frame, params.item_id);
    const keys = params.session_id.map((key) => columnOf(frame, key).sql);
    const label = params.item_label === undefined ? 'item' : columnOf(frame, params.item_label).sql;
    const events = await work.table(`SELECT * EXCLUDE (cell), ${asId('cell')} AS item,
        dense_rank() OVER (ORDER BY ${keys.join(', ')}) AS session
      FROM (SELECT *, ${isList(item) ? `unnest(${item.sql})` : item.sql} AS cell FROM ${frame.sql})
      WHERE trim(cell::VARCHAR) <> '' AND ${keys.map((key) => `${key} IS NOT NULL`).join(' AND ')}`);
    const rules = await findRules(work, events, params);
    const items = await work.frame(
      [
        ['id', 'item'],
        ['label', `coalesce(arg_min(${label}::VARCHAR, row), item)`],
        ['count', 'count(DISTINCT session)'],
        ...aggregates(frame, params.item_aggregations),
      ],
      `FROM ${events} WHERE item IN (SELECT unnest(members) FROM ${rules}) GROUP BY item`,
      { order: 'min(row), item' },
    );
    const labels: Selected[] = [
      ['antecedent_labels', 'labels[:-2]'],
      ['consequent_label', 'labels[-1]'],
    ];
    let table = await work.frame(
      [
        ['antecedent', 'antecedent'],
        ['consequent', 'consequent'],
        ...(params.item_label === undefined ? [] : labels),
        ['antecedent_count', '"antecedentCount"'],
        ...MEASURES.map((measure): Selected => [measure, measure]),
      ],
      `FROM ${rules} JOIN (SELECT rule, list(c1 ORDER BY position) AS labels
         FROM (SELECT rule, unnest(members) AS c0, generate_subscripts(members, 1) AS position FROM ${rules})
         JOIN ${items.sql} USING (c0) GROUP BY rule) USING (rule)`,
      { order: 'rule' },
    );
    const wanted = aggregates(frame, params.rule_aggregations);
    if (wanted.length > 0) {
      table = await work.assign(
        table,
        await perRule(work, rules, events, wanted),
        wanted.map(([own]) => own),
      );
    }
    return [table, ...(outputs > 1 ? await graph(work, rules, items, params) : [])];
  },
});
