import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  codeOf,
  GRAPH_JOB,
  InputError,
  type JobView,
  type RefreshJob,
  type RefreshRequest,
  type RefreshResult,
} from '@tunery/contracts';
import { ModelsService } from '../../mlflow/registry/models.service.ts';
import { VersionsService } from '../../mlflow/registry/versions.service.ts';
import type { ModelVersion } from '../../mlflow/registry/views.ts';
import type { Transaction } from '../../platform/database/database.ts';
import { DatasetsService } from '../../tuning/datasets/datasets.service.ts';
import { JobsService } from '../../tuning/jobs/jobs.service.ts';
import { EventsRepository } from '../events/events.repository.ts';
import { PromotionService } from '../promotion/promotion.service.ts';
import { VersionLookup } from '../serving/version-lookup.ts';

export const REFRESH = 'refresh';

/** What the worker hands back. */
interface Refitted extends Pick<RefreshResult, 'dataset' | 'events'> {
  modelUri: string;
  tags: Record<string, string>;
  graphLater: boolean;
}

/** Refits a version's settings on newer data, with no search, and registers the result. */
@Injectable()
export class RefreshService {
  constructor(
    private readonly models: ModelsService,
    private readonly lookup: VersionLookup,
    private readonly versions: VersionsService,
    private readonly datasets: DatasetsService,
    private readonly events: EventsRepository,
    private readonly jobs: JobsService,
    private readonly promotion: PromotionService,
  ) {
    jobs.onEnd(REFRESH, (tx, job) => this.register(tx, job));
  }

  private async datasetOf({ name, version, tags }: ModelVersion): Promise<string> {
    const found = await this.datasets.get(tags['tunery.dataset'] ?? '').catch((error: unknown) => {
      if (codeOf(error) !== 'NOT_FOUND') throw error;
    });
    if (found) return found.hash;
    throw new InputError(
      `The server does not have the data of version ${version} of ${name}. Give a file to refit on.`,
    );
  }

  async refresh(name: string, { id = randomUUID(), ...request }: RefreshRequest): Promise<JobView> {
    const model = await this.models.get(name);
    const wanted = request.promote ?? request.rollout;
    const held = [wanted, 'champion'].find((one) =>
      model.aliases.some(({ alias }) => alias === one),
    );
    const from = await this.lookup.resolve(`${name}@${request.from ?? held ?? 'latest'}`);
    const dataset = request.dataset ?? (await this.datasetOf(from));
    const { createdAt, position } = await this.events.stream(model.id);
    const options = {
      model: name,
      from: from.version,
      join: request.dataset === undefined,
      stream: { id: createdAt, position },
      request,
    } satisfies RefreshJob;
    const tags = { 'tunery.model': name };
    return this.jobs.create({ kind: REFRESH, id, dataset, options, experiment: 'refreshes', tags });
  }

  private async register(tx: Transaction, job: JobView): Promise<JobView['result']> {
    await this.jobs.endRun(tx, job);
    if (job.state !== 'complete') return job.result;
    const { model: name, from, request } = job.options as unknown as RefreshJob;
    const { modelUri, tags, dataset, events, graphLater } = job.result as Refitted;
    await this.models.ensure(tx, name);
    const { version } = await this.versions.create(
      { name, source: modelUri, tags, runId: job.runId, requestKey: modelUri },
      tx,
    );
    const { placement } = job;
    const gateJob = await this.promotion.judge(tx, { name, version, dataset, placement }, request);
    if (graphLater)
      await this.jobs.enqueue(tx, {
        kind: GRAPH_JOB,
        options: { modelUri },
        experiment: 'graphs',
        tags: { 'tunery.model': name },
        placement: { ...placement, priority: 'low' },
      });
    return { name, version, from, dataset, events, gateJob } satisfies RefreshResult;
  }
}
