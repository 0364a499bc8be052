import type { Readable } from 'node:stream';
import { ConflictError, NotFoundError } from '@tunery/contracts';
import { Transport, type TransportOptions } from '../transport.ts';
import { MlflowApi } from './api.ts';
import * as artifacts from './artifacts.ts';
import { PointQueue, splitBatch } from './batches.ts';
import type * as t from './types.ts';
import * as wire from './wire.ts';

/** Credentials that are not given, in `options` or in the URL, come from MLflow's own variables. */
export function mlflowTransport(url: string, options: TransportOptions = {}): Transport {
  if (options.token || options.username || /^https?:\/\/[^/]*@/i.test(url))
    return new Transport(url, options);
  const { env } = process;
  return new Transport(url, {
    ...options,
    token: env.MLFLOW_TRACKING_TOKEN,
    username: env.MLFLOW_TRACKING_USERNAME,
    password: env.MLFLOW_TRACKING_PASSWORD,
  });
}

/** Talks to Tunery, or to any MLflow tracking server. Searches fetch pages as they are iterated. */
export class MlflowClient {
  private readonly api: MlflowApi;
  private readonly points = new PointQueue((runId, metrics) => this.logBatch(runId, { metrics }));

  constructor(server: string, options?: t.MlflowClientOptions);
  /** @internal */
  constructor(server: string | Transport, options?: t.MlflowClientOptions);
  constructor(server: string | Transport, options: t.MlflowClientOptions = {}) {
    const transport = typeof server === 'string' ? mlflowTransport(server, options) : server;
    this.api = new MlflowApi(transport, options.signal);
  }

  /** Returns the experiment's id. */
  async createExperiment(name: string, options: { tags?: t.Tags } = {}): Promise<string> {
    const fields = { name, tags: wire.toPairs(options.tags) };
    return (await this.api.call<{ experiment_id: string }>('POST', 'experiments/create', fields))
      .experiment_id;
  }

  /** The id of the experiment of this name, which is created if need be. */
  async ensureExperiment(name: string): Promise<string> {
    let experiment = await this.getExperimentByName(name).catch(ignore(NotFoundError));
    if (!experiment) {
      const id = await this.createExperiment(name).catch(ignore(ConflictError));
      if (id !== undefined) return id;
      experiment = await this.getExperimentByName(name);
    }
    if (experiment.deleted) {
      throw new ConflictError(
        `The experiment "${name}" is deleted. Restore it, or choose another name.`,
      );
    }
    return experiment.experimentId;
  }

  getExperiment(experimentId: string): Promise<t.Experiment> {
    return this.experiment('get', { experiment_id: experimentId });
  }

  getExperimentByName(name: string): Promise<t.Experiment> {
    return this.experiment('get-by-name', { experiment_name: name });
  }

  searchExperiments(options: t.TrackingSearchOptions = {}): AsyncGenerator<t.Experiment> {
    const fields = { ...searchFields(options), view_type: options.view ?? 'ACTIVE_ONLY' };
    return this.api.items('POST', 'experiments/search', fields, 'experiments', wire.toExperiment);
  }

  async setExperimentTag(experimentId: string, key: string, value: string): Promise<void> {
    await this.api.call('POST', 'experiments/set-experiment-tag', {
      experiment_id: experimentId,
      key,
      value,
    });
  }

  async deleteExperiment(experimentId: string): Promise<void> {
    await this.api.call('POST', 'experiments/delete', { experiment_id: experimentId });
  }

  async restoreExperiment(experimentId: string): Promise<void> {
    await this.api.call('POST', 'experiments/restore', { experiment_id: experimentId });
  }

  async createRun({ experimentId, name, parentRunId, startTime, tags }: t.NewRun): Promise<t.Run> {
    const { run } = await this.api.create<{ run: wire.WireRun }>('runs/create', {
      experiment_id: experimentId,
      run_name: name,
      start_time: startTime ?? Date.now(),
      tags: wire.toPairs(parentRunId ? { ...tags, 'mlflow.parentRunId': parentRunId } : tags),
    });
    return wire.toRun(run);
  }

  async getRun(runId: string): Promise<t.Run> {
    return wire.toRun(
      (await this.api.call<{ run: wire.WireRun }>('GET', 'runs/get', { run_id: runId })).run,
    );
  }

  /** A status that ends the run also sets `endTime` to now, unless one is given. */
  async updateRun(
    runId: string,
    change: { status?: t.RunStatus; endTime?: number; name?: string },
  ): Promise<void> {
    const { status, name } = change;
    const ends = status === 'FINISHED' || status === 'FAILED' || status === 'KILLED';
    const endTime = change.endTime ?? (ends ? Date.now() : undefined);
    await this.api.call('POST', 'runs/update', {
      run_id: runId,
      status,
      end_time: endTime,
      run_name: name,
    });
  }

  async deleteRun(runId: string): Promise<void> {
    await this.api.call('POST', 'runs/delete', { run_id: runId });
  }

  async restoreRun(runId: string): Promise<void> {
    await this.api.call('POST', 'runs/restore', { run_id: runId });
  }

  searchRuns(
    options: t.TrackingSearchOptions & { experimentIds: readonly string[] },
  ): AsyncGenerator<t.Run> {
    const fields = {
      ...searchFields(options),
      experiment_ids: options.experimentIds,
      run_view_type: options.view,
    };
    return this.api.items('POST', 'runs/search', fields, 'runs', wire.toRun);
  }

  async logBatch(runId: string, batch: t.RunBatch): Promise<void> {
    for (const part of splitBatch(batch)) {
      await this.api.call('POST', 'runs/log-batch', { run_id: runId, ...part });
    }
  }

  /** Calls that overlap share a request, and succeed or fail together. */
  logMetric(
    runId: string,
    key: string,
    value: number,
    at: { step?: number; timestamp?: number } = {},
  ): Promise<void> {
    return this.points.add(runId, {
      key,
      value,
      step: at.step,
      timestamp: at.timestamp ?? Date.now(),
    });
  }

  async logInputs(runId: string, inputs: readonly t.DatasetInput[]): Promise<void> {
    const datasets = inputs.map(({ tags, sourceType, ...rest }) => ({
      dataset: { ...rest, source_type: sourceType },
      tags: wire.toPairs(tags),
    }));
    await this.api.call('POST', 'runs/log-inputs', { run_id: runId, datasets });
  }

  async deleteTag(runId: string, key: string): Promise<void> {
    await this.api.call('POST', 'runs/delete-tag', { run_id: runId, key });
  }

  getMetricHistory(
    runId: string,
    key: string,
    { pageSize = 25_000 }: { pageSize?: number } = {},
  ): AsyncGenerator<t.MetricPoint> {
    const fields = { run_id: runId, metric_key: key, max_results: pageSize };
    return this.api.items('GET', 'metrics/get-history', fields, 'metrics', wire.toPoint);
  }

  /** `root` is a run's `artifactUri`, or what `getDownloadUri` gives. A file is streamed. */
  uploadArtifact(
    root: string,
    path: string,
    content: Uint8Array | string | { file: string } | (() => AsyncIterable<Uint8Array>),
  ): Promise<void> {
    return artifacts.upload(this.api, root, path, content);
  }

  async downloadArtifact(root: string, path: string): Promise<Readable> {
    return this.api.transport.download(artifacts.proxyRoute(root, path), {
      signal: this.api.signal,
    });
  }

  /** One level of the folder `path`. The entries' paths are relative to `root`. */
  listArtifacts(root: string, path = ''): Promise<t.ArtifactEntry[]> {
    return artifacts.list(this.api, root, path);
  }

  createRegisteredModel(
    name: string,
    options: { description?: string; tags?: t.Tags } = {},
  ): Promise<t.RegisteredModel> {
    return this.model('POST', 'create', {
      name,
      description: options.description,
      tags: wire.toPairs(options.tags),
    });
  }

  async ensureRegisteredModel(name: string): Promise<void> {
    await this.createRegisteredModel(name).catch(ignore(ConflictError));
  }

  getRegisteredModel(name: string): Promise<t.RegisteredModel> {
    return this.model('GET', 'get', { name });
  }

  searchRegisteredModels(options: t.SearchOptions = {}): AsyncGenerator<t.RegisteredModel> {
    return this.api.items(
      'GET',
      'registered-models/search',
      searchFields(options),
      'registered_models',
      wire.toModel,
    );
  }

  async deleteRegisteredModel(name: string): Promise<void> {
    await this.api.call('DELETE', 'registered-models/delete', { name });
  }

  async createModelVersion({ runId, tags, ...rest }: t.NewModelVersion): Promise<t.ModelVersion> {
    return versionOf(
      this.api.create('model-versions/create', {
        ...rest,
        run_id: runId,
        tags: wire.toPairs(tags),
      }),
    );
  }

  getModelVersion(name: string, version: string): Promise<t.ModelVersion> {
    return versionOf(this.api.call('GET', 'model-versions/get', { name, version }));
  }

  getModelVersionByAlias(name: string, alias: string): Promise<t.ModelVersion> {
    return versionOf(this.api.call('GET', 'registered-models/alias', { name, alias }));
  }

  searchModelVersions(options: t.SearchOptions = {}): AsyncGenerator<t.ModelVersion> {
    return this.api.items(
      'GET',
      'model-versions/search',
      searchFields(options),
      'model_versions',
      wire.toVersion,
    );
  }

  async setModelVersionTag(
    name: string,
    version: string,
    key: string,
    value: string,
  ): Promise<void> {
    await this.api.call('POST', 'model-versions/set-tag', { name, version, key, value });
  }

  async deleteModelVersion(name: string, version: string): Promise<void> {
    await this.api.call('DELETE', 'model-versions/delete', { name, version });
  }

  /** Where a version's files are, as a root for `listArtifacts` and `downloadArtifact`. */
  async getDownloadUri(name: string, version: string): Promise<string> {
    const { artifact_uri: uri } = await this.api.call<{ artifact_uri: string }>(
      'GET',
      'model-versions/get-download-uri',
      { name, version },
    );
    const [, runId, path = ''] = /^runs:\/([^/]+)(.*)$/.exec(uri) ?? [];
    return runId ? (await this.getRun(runId)).artifactUri + path : uri;
  }

  /** Creates the alias, or moves it. */
  async setAlias(name: string, alias: string, version: string): Promise<void> {
    await this.api.call('POST', 'registered-models/alias', { name, alias, version });
  }

  async deleteAlias(name: string, alias: string): Promise<void> {
    await this.api.call('DELETE', 'registered-models/alias', { name, alias });
  }

  /** Drops the connections. Idle ones never keep a process alive, so this is optional. */
  close(): void {
    this.api.transport.close();
  }

  private async experiment(route: string, fields: Record<string, string>): Promise<t.Experiment> {
    const answer = await this.api.call<{ experiment: wire.WireExperiment }>(
      'GET',
      `experiments/${route}`,
      fields,
    );
    return wire.toExperiment(answer.experiment);
  }

  private async model(
    method: string,
    route: string,
    fields: Record<string, unknown>,
  ): Promise<t.RegisteredModel> {
    const answer = await this.api.call<{ registered_model: wire.WireModel }>(
      method,
      `registered-models/${route}`,
      fields,
    );
    return wire.toModel(answer.registered_model);
  }
}

function searchFields({
  filter,
  orderBy,
  pageSize = 1000,
}: t.SearchOptions): Record<string, unknown> {
  return { filter, order_by: orderBy, max_results: pageSize };
}

async function versionOf(
  answer: Promise<{ model_version: wire.WireVersion }>,
): Promise<t.ModelVersion> {
  return wire.toVersion((await answer).model_version);
}

function ignore(kind: new (message: string) => Error): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof kind) return undefined;
    throw error;
  };
}
