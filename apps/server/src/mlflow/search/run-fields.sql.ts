/** What the names in a run search mean, as SQL on the run `r`. */
import { InputError } from '@tunery/contracts';
import { RUN_NAME_TAG } from '../tracking/run-values.ts';
import {
  choose,
  condition,
  type Field,
  FLOAT,
  INTEGER,
  LISTABLE,
  NULLABLE,
  type Parameters,
  TEXT,
} from './conditions.sql.ts';
import type { Comparison, Name } from './grammar.ts';
import type { Term } from './keyset.sql.ts';

type Entity = 'latest_metrics' | 'params' | 'run_tags' | 'dataset' | 'attribute';

const ENTITIES: Record<string, Entity> = {
  metrics: 'latest_metrics',
  metric: 'latest_metrics',
  params: 'params',
  param: 'params',
  parameters: 'params',
  parameter: 'params',
  tags: 'run_tags',
  tag: 'run_tags',
  datasets: 'dataset',
  dataset: 'dataset',
  attributes: 'attribute',
  attribute: 'attribute',
  attr: 'attribute',
  run: 'attribute',
};

/** What the index of a param or tag holds of its value. It sorts as the value does. */
export const startOf = (text: string): string => `left(${text}, 200)`;

const START_TIME = 'r.start_time';
const RUN_ID = 'r.uuid';

const ATTRIBUTES: Record<string, Field> = {
  run_id: [RUN_ID, LISTABLE],
  run_name: ['r.name', TEXT],
  status: ['r.status', TEXT],
  user_id: ['r.user_id', TEXT],
  artifact_uri: ['r.artifact_uri', TEXT],
  start_time: [START_TIME, INTEGER],
  end_time: ['r.end_time', INTEGER],
};

const DATASET_ATTRIBUTES = {
  name: 'd.name',
  digest: 'd.digest',
  context: `(i.tags ->> 'mlflow.data.context')`,
};

export interface RunField {
  entity: Entity;
  key: string;
}

export function resolve({ prefix = 'attributes', key }: Name): RunField {
  const entity = choose(ENTITIES, prefix, 'entity type');
  if (entity !== 'attribute') return { entity, key };
  if (/^[cC]reated$/.test(key)) return { entity, key: 'start_time' };
  return { entity, key: /^[rR]un [nN]ame$/.test(key) ? 'run_name' : key };
}

/** One lookup by primary key, which leaves the planner nothing to misjudge. */
function probe(p: Parameters, { entity, key }: RunField, run: string): string {
  const value = entity === 'latest_metrics' ? `CASE WHEN nan THEN 'NaN' ELSE value END` : 'value';
  return `SELECT ${value} AS value FROM ${entity} WHERE run = ${run} AND key = ${p.add(key, 'text')}`;
}

/** `run` is SQL for the run's id, which a candidate has before its row is read. */
export function filterSql(p: Parameters, comparison: Comparison, run: string): string {
  const field = resolve(comparison);
  const { entity, key } = field;
  if (entity === 'attribute') {
    if (key !== 'run_name') return condition(p, choose(ATTRIBUTES, key, 'attribute'), comparison);
    // As in MLflow, a name is matched through its tag.
    return condition(
      p,
      [`(${probe(p, { entity: 'run_tags', key: RUN_NAME_TAG }, run)})`, TEXT],
      comparison,
    );
  }
  if (entity === 'dataset') {
    const test = condition(
      p,
      [choose(DATASET_ATTRIBUTES, key, 'dataset attribute'), LISTABLE],
      comparison,
    );
    return `EXISTS (SELECT FROM run_datasets i JOIN logged_datasets d ON d.id = i.dataset
      WHERE i.run = ${run} AND ${test})`;
  }
  const value = `(${probe(p, field, run)})`;
  if (entity !== 'latest_metrics') return condition(p, [value, NULLABLE], comparison);
  // PostgreSQL ranks NaN above every number; in MLflow it satisfies != alone.
  return condition(
    p,
    [comparison.operator === '!=' ? value : `nullif(${value}, 'NaN')`, FLOAT],
    comparison,
  );
}

/** Whether an index lists the runs that pass. */
export function isIndexed(comparison: Comparison): boolean {
  const { entity, key } = resolve(comparison);
  const { operator, value } = comparison;
  if (entity === 'latest_metrics') return value.type === 'number' && /^[<>=]/.test(operator);
  if (entity === 'attribute' && key === 'run_id' && operator === 'IN') return true;
  const isKeyed =
    entity === 'attribute' ? key === 'run_name' || key === 'run_id' : entity !== 'dataset';
  return isKeyed && operator === '=' && value.type === 'text';
}

/** Selects `run` for every run that passes an indexed comparison. */
export function candidatesSql(
  p: Parameters,
  comparison: Comparison,
  experiments: string[],
): string {
  const { entity, key } = resolve(comparison);
  if (entity === 'attribute' && key === 'run_id') {
    return `SELECT id AS run FROM runs WHERE ${condition(p, ['uuid', LISTABLE], comparison)}`;
  }
  const ids = p.add(experiments, 'bigint[]');
  if (entity === 'latest_metrics') {
    return `SELECT run FROM latest_metrics WHERE experiment_id = ANY(${ids})
      AND key = ${p.add(key, 'text')} AND NOT nan AND ${condition(p, ['value', FLOAT], comparison)}`;
  }
  const [table, name] = entity === 'attribute' ? ['run_tags', RUN_NAME_TAG] : [entity, key];
  const text = p.add(comparison.value.type === 'text' ? comparison.value.text : '', 'text');
  return `SELECT run FROM ${table} WHERE experiment_id = ANY(${ids}) AND key = ${p.add(name, 'text')}
    AND ${startOf('value')} = ${startOf(text)} AND value = ${text}`;
}

export function sortValue(p: Parameters, field: RunField): Term {
  if (field.entity === 'dataset') throw new InputError('Runs cannot be ordered by dataset.');
  if (field.entity === 'attribute') {
    const [sql, kind] = choose(ATTRIBUTES, field.key, 'attribute');
    return { sql, type: kind === INTEGER ? 'bigint' : 'text' };
  }
  return {
    sql: `(${probe(p, field, 'r.id')})`,
    type: field.entity === 'latest_metrics' ? 'float8' : 'text',
  };
}
