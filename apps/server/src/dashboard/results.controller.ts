import { buffer } from 'node:stream/consumers';
import { Controller, Get, Param, Query } from '@nestjs/common';
import { InputError, type ItemMap, type PatternPage } from '@tunery/contracts';
import { z } from 'zod';
import { ModelCache } from '../deploy/serving/model-cache.ts';
import { VersionLookup } from '../deploy/serving/version-lookup.ts';
import { storeKeyOf } from '../mlflow/artifacts/paths.ts';
import { Access, READERS } from '../platform/access/policy.ts';
import { Internal } from '../platform/http/internal.ts';
import { ArtifactStore } from '../platform/storage/artifact-store.ts';
import { JobsService } from '../tuning/jobs/jobs.service.ts';
import { DashboardRepository } from './dashboard.repository.ts';

const MAX_POINTS = 5000;
const MAX_PATTERNS = 5000;
const MAX_CHOICES = 2000;

@Controller('api/v1/dashboard')
@Access(READERS)
@Internal()
export class ResultsController {
  constructor(
    private readonly summaries: DashboardRepository,
    private readonly jobs: JobsService,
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
  async patterns(@Param('job', { schema: z.uuid() }) id: string): Promise<PatternPage> {
    const job = await this.jobs.get(id);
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
    @Query('key', { schema: z.string() }) key: string,
  ): Promise<[number, number | null][]> {
    return this.summaries.envelopeOf(id, key);
  }

  /** The params and metrics that an experiment's runs hold, for the column picker. */
  @Get('experiments/:id/columns')
  columns(@Param('id', { schema: z.string().regex(/^\d{1,18}$/) }) id: string): Promise<string[]> {
    return this.summaries.columnsOf(id);
  }
}
