import { Injectable } from '@nestjs/common';
import { Database } from '../../platform/database/database.ts';
import type { ViewType } from '../protocol/fields.ts';
import type { Page } from '../protocol/page-token.ts';
import type { ModelVersion, RegisteredModel } from '../registry/views.ts';
import { ExperimentEntity } from '../tracking/experiment.entity.ts';
import { type Search, searchExperiments, searchModels, searchVersions } from './catalogues.sql.ts';
import { type LoggedModelSearch, searchLoggedModels } from './logged-models.sql.ts';
import { type RunSearch, searchRuns } from './runs.sql.ts';

interface DatasetSummary {
  experiment_id: string;
  name: string;
  digest: string;
  context: string | null;
}

/** Every search is compiled from its filter, by the `.sql.ts` files beside this one. */
@Injectable()
export class SearchRepository {
  constructor(private readonly database: Database) {}

  experiments(search: Search & { view_type: ViewType }): Promise<Page<ExperimentEntity>> {
    return searchExperiments(this.database, search);
  }

  runs(search: RunSearch): Promise<Page<{ json: string }>> {
    return searchRuns(this.database, search);
  }

  loggedModels(search: LoggedModelSearch): Promise<Page<{ json: string }>> {
    return searchLoggedModels(this.database, search);
  }

  /** Each dataset that the experiments' runs have read, once for each context it had. */
  datasets(experimentIds: string[]): Promise<DatasetSummary[]> {
    return this.database.query(
      `SELECT DISTINCT d.experiment_id::text, d.name, d.digest, i.tags ->> 'mlflow.data.context' AS context
       FROM logged_datasets d JOIN run_datasets i ON i.dataset = d.id
       WHERE d.experiment_id = ANY($1::bigint[]) ORDER BY 1, 2, 3, 4 LIMIT 1000`,
      [experimentIds],
    );
  }

  models(search: Search): Promise<Page<RegisteredModel>> {
    return searchModels(this.database, search);
  }

  versions(search: Search): Promise<Page<ModelVersion>> {
    return searchVersions(this.database, search);
  }
}
