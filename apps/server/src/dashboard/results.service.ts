import { Injectable } from '@nestjs/common';
import { InputError, NotFoundError, type ReportResult } from '@tunery/contracts';
import { LiveCatalogs } from '../deploy/catalogs/live-catalogs.ts';
import { ModelCache } from '../deploy/serving/model-cache.ts';
import { VersionLookup } from '../deploy/serving/version-lookup.ts';
import { storeKeyOf } from '../mlflow/artifacts/paths.ts';
import { HelpersService } from '../platform/helpers/helpers.service.ts';
import { Settings } from '../platform/settings.ts';
import { JobsService } from '../tuning/jobs/jobs.service.ts';
import modelView, { type ModelView } from './model-view.task.ts';
import patternsTask from './patterns.task.ts';
import reportView, { type Cells, type TableView } from './report-view.task.ts';

const LIMITS = { maxSeconds: 120 };

/** Views of models, patterns and reports, as JSON. These can be of any size, so helper processes open them. */
@Injectable()
export class ResultsService {
  constructor(
    private readonly jobs: JobsService,
    private readonly versions: VersionLookup,
    private readonly models: ModelCache,
    private readonly catalogs: LiveCatalogs,
    private readonly helpers: HelpersService,
    private readonly settings: Settings,
  ) {}

  async ofModel(reference: string, view: ModelView): Promise<string> {
    const source = await this.models.sourceOf(await this.versions.resolve(reference));
    const { artifacts } = this.settings;
    const catalog = (await this.catalogs.current(source.name))?.source;
    return this.helpers.run('results', modelView, { artifacts, source, catalog, view }, LIMITS);
  }

  async patterns(id: string): Promise<string> {
    const job = await this.jobs.get(id);
    if (job.kind !== 'mine' || job.state !== 'complete')
      throw new InputError('This job has mined no patterns.');
    const key = `${storeKeyOf(job.artifactUri)}/results.patterns`;
    const { artifacts } = this.settings;
    return this.helpers.run('results', patternsTask, { artifacts, key }, LIMITS);
  }

  async ofReport(id: string, table: string, view: TableView, wanted: Cells = {}): Promise<string> {
    const job = await this.jobs.get(id);
    const made = job.kind === 'analyze' && job.state === 'complete';
    if (!made || !Object.hasOwn((job.result as ReportResult).tables, table))
      throw new NotFoundError(`This job has made no table "${table}".`);
    const key = `${storeKeyOf(job.artifactUri)}/${table}.parquet`;
    const { artifacts } = this.settings;
    return this.helpers.run('results', reportView, { artifacts, key, job, view, wanted }, LIMITS);
  }
}
