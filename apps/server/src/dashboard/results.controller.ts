import { buffer } from 'node:stream/consumers';
import { Controller, Get, Param, Query } from '@nestjs/common';
import { InputError, type ItemMap, type PatternPage } from '@tunery/contracts';
import { z } from 'zod';
import { ArtifactStore } from '../platform/storage/artifact-store.ts';
import { storeKeyOf } from '../mlflow/artifacts/paths.ts';
import { Database } from '../platform/database/database.ts';
import { Internal } from '../platform/http/internal.ts';
import { ZodPipe } from '../platform/http/zod.pipe.ts';
import { getJob } from '../tuning/jobs/job-rows.ts';
import { ModelCache } from '../deploy/serving/model-cache.ts';
import { VersionLookup } from '../deploy/serving/version-lookup.ts';
import { envelopeOf } from './envelope.ts';

const MAX_POINTS = 5000;
const MAX_PATTERNS = 5000;
const MAX_CHOICES = 2000;

@Controller('api/v1/dashboard')
@Internal()
export class ResultsController {
  constructor(
    private readonly database: Database,
    private readonly store: ArtifactStore,
    private readonly versions: VersionLookup,
    private readonly models: ModelCache,
  ) {}

  /** IDs to offer in the playground. */
  @Get('models/:reference/choices')
  async choices(@Param('reference') reference: string): Promise<object> {
    return this.models.useRecommender(await this.versions.resolve(reference), async (model) => {
      const labels = model.itemLabels();
      const items = model.itemIds().slice(0, 10 * MAX_CHOICES);
      return {
        users: model.userIds().slice(0, MAX_CHOICES),
        items: items.map((item, at) => [item, labels?.[at] ?? '']),
      };
    });
  }

  @Get('models/:reference/map')
  async map(@Param('reference') reference: string): Promise<ItemMap> {
    const { pca } = await import('@tunery/algorithms');
    return this.models.useRecommender(await this.versions.resolve(reference), async (model) => {
      const { ids, values, explainedVariance } = await pca(model.vectors().items, {
        dimensions: 2,
      });
      const labels = model.itemLabels();
      const names = new Map(model.itemIds().map((item, at) => [item, labels?.[at]]));
      const points: ItemMap['points'] = [];
      for (let at = 0; at < ids.length; at += Math.ceil(ids.length / MAX_POINTS))
        points.push([values[2 * at]!, values[2 * at + 1]!, ids[at]!, names.get(ids[at]!) ?? '']);
      return { items: ids.length, explainedVariance, points };
    });
  }

  @Get('patterns/:job')
  async patterns(@Param('job', new ZodPipe(z.uuid())) id: string): Promise<PatternPage> {
    const job = await getJob(this.database, id);
    if (job.kind !== 'mine' || job.state !== 'complete')
      throw new InputError('This job has mined no patterns.');
    const { stream } = await this.store.get(`${storeKeyOf(job.artifactUri)}/results.patterns`);
    const patterns = await (await import('@tunery/algorithms')).loadPatterns(await buffer(stream));
    const { task, count, hint } = patterns;
    const rows = await patterns.toArray(MAX_PATTERNS);
    return { task, count, hint, rows: rows.map((row) => ({ ...row })) };
  }

  @Get('runs/:id/envelope')
  envelope(
    @Param('id') id: string,
    @Query('key', new ZodPipe(z.string())) key: string,
  ): Promise<[number, number | null][]> {
    return envelopeOf(this.database, id, key);
  }

  /** The params and metrics that an experiment's runs hold, for the column picker. */
  @Get('experiments/:id/columns')
  async columns(
    @Param('id', new ZodPipe(z.string().regex(/^\d{1,18}$/))) id: string,
  ): Promise<string[]> {
    const rows = await this.database.query<{ name: string }>(
      `SELECT 'metrics.' || key AS name FROM latest_metrics WHERE experiment_id = $1 GROUP BY key
       UNION ALL SELECT 'params.' || key FROM params WHERE experiment_id = $1 GROUP BY key
       UNION ALL SELECT 'tags.' || key FROM run_tags WHERE experiment_id = $1 GROUP BY key
       ORDER BY 1`,
      [id],
    );
    return rows.map(({ name }) => name);
  }
}
