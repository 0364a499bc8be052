import { createHash } from 'node:crypto';
import { InputError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';
import type { Page } from '../protocol/page-token.ts';
import { MODEL_STATUSES } from '../tracking/logged-model.entity.ts';
import { LOGGED_MODEL_JSON } from '../tracking/run-json.sql.ts';
import {
  all,
  choose,
  condition,
  type Field,
  FLOAT,
  INTEGER,
  LISTABLE,
  Parameters,
} from './conditions.sql.ts';
import { type Comparison, parseFilter } from './grammar.ts';
import { fetchPage, type Term, withTies } from './keyset.sql.ts';

interface Dataset {
  dataset_name?: string;
  dataset_digest?: string;
}

export interface LoggedModelSearch {
  experiment_ids: string[];
  filter: string;
  /** Only metrics on one of these count. */
  datasets: Dataset[];
  order_by: (Dataset & { field_name: string; ascending: boolean })[];
  max_results: number;
  page_token: string;
}

const CREATED: Field = ['m.created_at', INTEGER];
const UPDATED: Field = ['m.updated_at', INTEGER];
const STATUS: Field = ['m.status', { type: 'text', operators: ['=', '!=', 'IN', 'NOT IN'] }];

const ATTRIBUTES: Record<string, Field> = {
  name: ['m.name', LISTABLE],
  model_id: ['m.id', LISTABLE],
  model_type: ['m.model_type', LISTABLE],
  source_run_id: ['m.source_run_id', LISTABLE],
  artifact_location: ['m.artifact_uri', LISTABLE],
  status: STATUS,
  creation_time: CREATED,
  creation_timestamp: CREATED,
  creation_timestamp_ms: CREATED,
  last_updated_timestamp: UPDATED,
  last_updated_timestamp_ms: UPDATED,
};

const TIES: Term[] = [
  { sql: CREATED[0], type: 'bigint', descending: true },
  { sql: 'm.id', type: 'text' },
];

export async function searchLoggedModels(
  db: Queryable,
  search: LoggedModelSearch,
): Promise<Page<{ json: string }>> {
  const p = new Parameters();
  const onDatasets = (): string =>
    search.datasets.map((each) => `(${onDataset(p, each)})`).join(' OR ') || 'true';
  const metric = (key: string, dataset: Dataset = {}): string =>
    `(SELECT value FROM logged_model_metrics WHERE model_id = m.id AND key = ${p.add(key, 'text')}
      AND (${onDatasets()}) AND ${onDataset(p, dataset)} ORDER BY step DESC, timestamp DESC, value DESC LIMIT 1)`;

  const where = parseFilter(search.filter).map((comparison) => {
    const { prefix = 'attributes', key } = comparison;
    const fields: Record<string, () => Field> = {
      attributes: () => attribute(comparison),
      metrics: () => [metric(key), FLOAT],
      params: () => [`(m.params ->> ${p.add(key, 'text')})`, LISTABLE],
      tags: () => [`(m.tags ->> ${p.add(key, 'text')})`, LISTABLE],
    };
    return condition(p, choose(fields, prefix, 'entity type')(), comparison);
  });
  where.push(
    `m.deleted_at IS NULL AND m.experiment_id = ANY(${p.add(search.experiment_ids, 'bigint[]')})`,
  );
  if (search.datasets.length > 0) {
    where.push(
      `EXISTS (SELECT FROM logged_model_metrics WHERE model_id = m.id AND (${onDatasets()}))`,
    );
  }

  const chosen = search.order_by.map(({ field_name: name, ascending, ...dataset }): Term => {
    const descending = !ascending;
    const key = /^metrics\.(.+)$/s.exec(name)?.[1];
    if (key) return { sql: metric(key, dataset), type: 'float8', descending };
    const [sql, kind] = choose(ATTRIBUTES, name, 'field to order by');
    return { sql, type: kind === INTEGER ? 'bigint' : 'text', descending };
  });
  const query = { select: `${LOGGED_MODEL_JSON} AS json`, from: 'logged_models m', where };
  // As in MLflow, a token is good only for the search that gave it.
  const seal = createHash('sha256')
    .update(JSON.stringify([search.experiment_ids, search.filter, search.order_by]))
    .digest('hex')
    .slice(0, 8);
  if (search.page_token && !search.page_token.startsWith(seal))
    throw new InputError(
      'Invalid page token: the experiment IDs, filter or order in the page token do not match this search.',
    );
  const paging = { ...search, page_token: search.page_token.slice(seal.length) };
  const { rows, token } = await fetchPage<{ json: string }>(
    db,
    p,
    { ...query, order: withTies(chosen, TIES) },
    paging,
  );
  return { rows, token: token && seal + token };
}

function attribute({ key, value }: Comparison): Field {
  const field = choose(ATTRIBUTES, key, 'attribute');
  if (field !== STATUS) return field;
  const statuses = Object.fromEntries(MODEL_STATUSES.map((status) => [status, true]));
  const given = value.type === 'list' ? value.items : value.type === 'text' ? [value.text] : [];
  for (const status of given) choose(statuses, status, 'status');
  return field;
}

function onDataset(p: Parameters, dataset: Dataset): string {
  const columns = (['dataset_name', 'dataset_digest'] as const).filter((column) => dataset[column]);
  return all(columns.map((column) => `${column} = ${p.add(dataset[column], 'text')}`));
}
