/** Searches of experiments, registered models and versions: tables with their tags in a column. */
import type { Queryable } from '../../platform/database/database.ts';
import type { ViewType } from '../protocol/fields.ts';
import { notImplemented } from '../../platform/http/http-error.ts';
import type { Page } from '../protocol/page-token.ts';
import { MODEL_COLUMNS, VERSION_COLUMNS, VERSIONS } from '../registry/views.sql.ts';
import { type ModelVersion, PROMPT_TAG, type RegisteredModel } from '../registry/views.ts';
import { ExperimentEntity } from '../tracking/experiment.entity.ts';
import {
  choose,
  condition,
  type Field,
  INTEGER,
  inView,
  type Kind,
  LISTABLE,
  NULLABLE,
  Parameters,
  TEXT,
} from './conditions.sql.ts';
import { type Comparison, parseFilter, parseOrder } from './grammar.ts';
import { fetchPage, type Term, withTies } from './keyset.sql.ts';

export interface Search {
  filter: string;
  order_by: string[];
  max_results: number;
  page_token: string;
}

interface Catalogue {
  select: string;
  from: string;
  tags: Field;
  attributes: Record<string, Field>;
  sortable: Record<string, Term>;
  usualOrder: string[];
  ties: string[];
}

const IS_TAG = { tags: true, tag: true, attributes: false, attribute: false };
const ID: Kind = { type: 'text', operators: ['=', '!=', 'IN', 'NOT IN'] };

const text = (sql: string): Term => ({ sql, type: 'text' });
const number = (sql: string): Term => ({ sql, type: 'bigint' });

const EXPERIMENTS: Catalogue = {
  select: `e.id, e.name, e.artifact_location AS "artifactLocation", e.tags,
    e.created_at AS "createdAt", e.updated_at AS "updatedAt", e.deleted_at AS "deletedAt"`,
  from: 'experiments e',
  tags: ['e.tags', NULLABLE],
  attributes: {
    name: ['e.name', TEXT],
    experiment_id: ['e.id::text', ID],
    creation_time: ['e.created_at', INTEGER],
    last_update_time: ['e.updated_at', INTEGER],
  },
  sortable: {
    name: text('e.name'),
    experiment_id: number('e.id'),
    creation_time: number('e.created_at'),
    last_update_time: number('e.updated_at'),
  },
  usualOrder: ['creation_time DESC', 'experiment_id'],
  ties: ['experiment_id DESC'],
};

const MODELS: Catalogue = {
  select: MODEL_COLUMNS,
  from: 'registered_models m',
  tags: ['m.tags', TEXT],
  attributes: { name: ['m.name', LISTABLE] },
  sortable: {
    name: text('m.name'),
    timestamp: number('m.updated_at'),
    last_updated_timestamp: number('m.updated_at'),
  },
  usualOrder: [],
  ties: ['name'],
};

const MODEL_VERSIONS: Catalogue = {
  select: VERSION_COLUMNS,
  from: VERSIONS,
  tags: ['v.tags', TEXT],
  attributes: {
    name: ['m.name', LISTABLE],
    version_number: ['v.version', INTEGER],
    run_id: ['v.run_id', LISTABLE],
    source_path: ['v.source', TEXT],
  },
  sortable: {
    name: text('m.name'),
    version_number: number('v.version'),
    creation_timestamp: number('v.created_at'),
    last_updated_timestamp: number('v.updated_at'),
  },
  usualOrder: ['last_updated_timestamp DESC'],
  ties: ['name', 'version_number DESC'],
};

export function searchExperiments(
  db: Queryable,
  search: Search & { view_type: ViewType },
): Promise<Page<ExperimentEntity>> {
  return run(
    db,
    EXPERIMENTS,
    search,
    parseFilter(search.filter),
    inView('e.deleted_at', search.view_type),
  );
}

export function searchModels(db: Queryable, search: Search): Promise<Page<RegisteredModel>> {
  return runInRegistry(db, MODELS, search);
}

export function searchVersions(db: Queryable, search: Search): Promise<Page<ModelVersion>> {
  return runInRegistry(db, MODEL_VERSIONS, search);
}

/** Prompts are hidden unless the filter asks for them. */
async function runInRegistry<Row>(
  db: Queryable,
  catalogue: Catalogue,
  search: Search,
): Promise<Page<Row>> {
  const comparisons = parseFilter(search.filter);
  const onPrompts = ({ prefix = '', key }: Comparison): boolean =>
    /^tags?$/.test(prefix) && key === PROMPT_TAG;
  const { operator, value } = comparisons.find(onPrompts) ?? {};
  const asked = value?.type === 'text' && /^(=true|!=false)$/i.test(operator + value.text);
  if (asked) {
    const page = await run<Row>(db, catalogue, search, comparisons, 'true');
    // None can be created, and `search_prompts` should say so. A model can still be tagged as one.
    if (page.rows.length > 0 || catalogue !== MODELS) return page;
    throw notImplemented("Tunery does not implement MLflow's prompts.");
  }
  const hidden = `${catalogue.tags[0]} ->> '${PROMPT_TAG}' IS DISTINCT FROM 'true'`;
  return run(
    db,
    catalogue,
    search,
    comparisons.filter((each) => !onPrompts(each)),
    hidden,
  );
}

function run<Row>(
  db: Queryable,
  catalogue: Catalogue,
  search: Search,
  comparisons: Comparison[],
  scope: string,
): Promise<Page<Row>> {
  const p = new Parameters();
  const where = comparisons.map((comparison) => {
    const { prefix = 'attribute', key, value } = comparison;
    if (choose(IS_TAG, prefix, 'entity type')) {
      const [tags, kind] = catalogue.tags;
      return condition(p, [`(${tags} ->> ${p.add(key, 'text')})`, kind], comparison);
    }
    // A version is a string everywhere else, so MLflow lets it be quoted here.
    const quoted = key === 'version_number' && value.type === 'text' && /^\d+$/.test(value.text);
    const given: Comparison = quoted
      ? { ...comparison, value: { ...value, type: 'number' } }
      : comparison;
    return condition(p, choose(catalogue.attributes, key, 'attribute'), given);
  });
  const terms = (clauses: string[]): Term[] =>
    parseOrder(clauses).map(({ prefix = 'attribute', key, descending }) => {
      choose({ attributes: true, attribute: true }, prefix, 'entity type to order by');
      return { ...choose(catalogue.sortable, key, 'attribute to order by'), descending };
    });
  const chosen = search.order_by.length > 0 ? search.order_by : catalogue.usualOrder;
  const order = withTies(terms(chosen), terms(catalogue.ties));
  return fetchPage(db, p, { ...catalogue, where: [scope, ...where], order }, search);
}
