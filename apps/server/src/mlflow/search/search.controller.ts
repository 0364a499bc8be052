import { z } from 'zod';
import { READERS } from '../../platform/access/policy.ts';
import { list, numericId, pageSize, required, searchFields, viewType } from '../protocol/fields.ts';
import type { Page } from '../protocol/page-token.ts';
import { nonEmpty } from '../protocol/pairs.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { modelToWire, versionToWire } from '../registry/views.ts';
import { experimentToWire } from '../tracking/experiments.service.ts';
import { MAX_ORDERINGS } from './grammar.ts';
import { SearchRepository } from './search.repository.ts';

const search = z.object(searchFields);
const experiments = search.extend({ view_type: viewType, max_results: pageSize(1000, 50_000) });
const runs = search.extend({
  experiment_ids: list(numericId),
  run_view_type: viewType,
  max_results: pageSize(1000, 50_000),
});
const datasets = z.object({ experiment_ids: z.array(numericId).min(1).max(20) });
const models = search.extend({ max_results: pageSize(100, 1000) });
const versions = search.extend({ max_results: pageSize(200_000, 200_000) });
const dataset = z.object({
  dataset_name: z.string().optional(),
  dataset_digest: z.string().optional(),
});
const loggedModels = search.extend({
  experiment_ids: z.array(numericId),
  datasets: z
    .array(dataset.extend({ dataset_name: required }))
    .max(100)
    .default([]),
  order_by: z
    .array(dataset.extend({ field_name: required, ascending: z.boolean().default(true) }))
    .max(MAX_ORDERINGS)
    .default([]),
  max_results: pageSize(50, 50_000),
});

@MlflowController('mlflow', READERS)
export class SearchController {
  constructor(private readonly search: SearchRepository) {}

  @Route('POST', 'experiments/search')
  async experiments(@Message(experiments) m: z.output<typeof experiments>): Promise<object> {
    return answer('experiments', await this.search.experiments(m), experimentToWire);
  }

  @Route('GET', 'experiments/search')
  experimentsByGet(@Message(experiments) m: z.output<typeof experiments>): Promise<object> {
    return this.experiments(m);
  }

  @Route('POST', 'experiments/search-datasets')
  async datasets(@Message(datasets) m: z.output<typeof datasets>): Promise<object> {
    const found = await this.search.datasets(m.experiment_ids);
    return {
      dataset_summaries: nonEmpty(
        found.map((row) => ({ ...row, context: row.context ?? undefined })),
      ),
    };
  }

  @Route('POST', 'runs/search')
  async runs(@Message(runs) m: z.output<typeof runs>): Promise<string> {
    return jsonAnswer('runs', await this.search.runs(m));
  }

  @Route('POST', 'logged-models/search')
  async loggedModels(@Message(loggedModels) m: z.output<typeof loggedModels>): Promise<string> {
    return jsonAnswer('models', await this.search.loggedModels(m));
  }

  @Route('GET', 'registered-models/search')
  async models(@Message(models) m: z.output<typeof models>): Promise<object> {
    return answer('registered_models', await this.search.models(m), modelToWire);
  }

  @Route('GET', 'model-versions/search')
  async versions(@Message(versions) m: z.output<typeof versions>): Promise<object> {
    return answer('model_versions', await this.search.versions(m), versionToWire);
  }
}

function answer<Row>(name: string, page: Page<Row>, toWire: (row: Row) => object): object {
  return { [name]: nonEmpty(page.rows.map(toWire)), next_page_token: page.token };
}

function jsonAnswer(name: string, { rows, token }: Page<{ json: string }>): string {
  if (rows.length === 0) return '{}';
  const next = token ? `,"next_page_token":"${token}"` : '';
  return `{"${name}":[${rows.map((row) => row.json).join()}]${next}}`;
}
