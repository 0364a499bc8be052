import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type CallOptions,
  CancelledError,
  codeOf,
  type DatasetView,
  errorFromCode,
  type Failure,
  type JobView,
  type LaunchStudy,
  type OpenStudyRequest,
  type RunStudyRequest,
  type StudyResult,
  type StudyView,
  type SubmitJobRequest,
  type TrialChanges,
  type TrialRecord,
  UnavailableError,
} from '@tunery/contracts';
import { MlflowClient } from '../mlflow/mlflow-client.ts';
import { Transport, type TransportOptions } from '../transport.ts';
import { Catalogs } from './catalogs.ts';
import { Deployments } from './deployments.ts';
import { Events } from './events.ts';
import { Rollouts } from './rollouts.ts';
import { studyRoute } from './server-storage.ts';

const datasetRoute = (name: string): string => `/api/v1/datasets/${encodeURIComponent(name)}`;
const jobRoute = (id: string): string => `/api/v1/jobs/${encodeURIComponent(id)}`;
const POLL_MS = 200;

/** Tunery's own API. Runs, artifacts and the registry are under `mlflow`. */
export class TuneryClient {
  /** @internal */
  readonly transport: Transport;
  readonly mlflow: MlflowClient;
  readonly deployments: Deployments;
  readonly events: Events;
  readonly rollouts: Rollouts;
  readonly catalogs: Catalogs;

  /** By default `TUNERY_URL`, with `TUNERY_TOKEN`. */
  constructor(
    url = process.env.TUNERY_URL || 'http://127.0.0.1:5000',
    options: TransportOptions = {},
  ) {
    this.transport = new Transport(url, {
      ...options,
      token: options.token ?? process.env.TUNERY_TOKEN,
    });
    this.mlflow = new MlflowClient(this.transport);
    this.deployments = new Deployments(this.transport);
    this.events = new Events(this.transport);
    this.rollouts = new Rollouts(this.transport);
    this.catalogs = new Catalogs(this.transport);
  }

  get url(): string {
    return this.transport.url;
  }

  /** Stores a `Dataset` under a name. Content that the server already has is not sent again. */
  async addDataset(
    name: string,
    dataset: {
      hash(): Promise<string>;
      toBytes(): Promise<Uint8Array>;
      stream?(): AsyncIterable<Uint8Array>;
      report?: Partial<Pick<DatasetView, 'origin'>>;
    },
  ): Promise<DatasetView> {
    try {
      return await this.transport.json('POST', `${datasetRoute(await dataset.hash())}/names`, {
        body: { name, origin: dataset.report?.origin ?? undefined },
      });
    } catch (error) {
      if (codeOf(error) !== 'NOT_FOUND') throw error;
      const content = (): Readable | Promise<Uint8Array> =>
        dataset.stream ? Readable.from(dataset.stream(), { objectMode: false }) : dataset.toBytes();
      return this.transport.upload('POST', '/api/v1/datasets', content, {
        query: { name },
      });
    }
  }

  async listDatasets(): Promise<DatasetView[]> {
    return (await this.transport.json<{ datasets: DatasetView[] }>('GET', '/api/v1/datasets'))
      .datasets;
  }

  /** By name or hash. */
  getDataset(reference: string): Promise<DatasetView> {
    return this.transport.json('GET', datasetRoute(reference));
  }

  /** The bytes that `loadDataset` opens. */
  downloadDataset(reference: string): Promise<Uint8Array> {
    return buffer(this.streamDataset(reference));
  }

  /** The same a chunk at a time, for a dataset of any size. */
  async *streamDataset(reference: string): AsyncIterable<Uint8Array> {
    const content = await this.transport.download(`${datasetRoute(reference)}/content`);
    try {
      yield* content;
    } catch (error) {
      throw new UnavailableError(`The download from ${this.url} was cut short.`, { cause: error });
    }
  }

  async deleteDataset(reference: string): Promise<void> {
    await this.transport.json('DELETE', datasetRoute(reference));
  }

  /** Has the workers tune on a stored dataset, and returns at once. `waitForStudy` follows it. */
  launchStudy(request: LaunchStudy): Promise<StudyView> {
    return this.transport.json('POST', '/api/v1/studies/launch', { body: request });
  }

  /** @internal Creates a study, or opens the one of that name. */
  openStudy(request: OpenStudyRequest): Promise<StudyView> {
    return this.transport.json('POST', '/api/v1/studies', { body: request });
  }

  async listStudies(): Promise<StudyView[]> {
    return (await this.transport.json<{ studies: StudyView[] }>('GET', '/api/v1/studies')).studies;
  }

  getStudy(name: string): Promise<StudyView> {
    return this.transport.json('GET', studyRoute(name));
  }

  async getTrials(name: string): Promise<TrialRecord[]> {
    return (await this.transport.json<TrialChanges>('GET', `${studyRoute(name)}/trials`)).trials;
  }

  /** Has the workers start on a recommender study, and returns at once. */
  runStudy(name: string, request: RunStudyRequest): Promise<StudyView> {
    return this.transport.json('POST', `${studyRoute(name)}/run`, { body: request });
  }

  /** Finished trials are kept, and `runStudy` resumes. With `error` the study is marked failed. */
  stopStudy(name: string, error?: Failure): Promise<StudyView> {
    return this.transport.json('POST', `${studyRoute(name)}/stop`, { body: { error } });
  }

  /** Its runs and registered versions stay. */
  async deleteStudy(name: string): Promise<void> {
    await this.transport.json('DELETE', studyRoute(name));
  }

  /** Follows a running study to its result. Aborting stops the study. */
  async waitForStudy(
    name: string,
    {
      signal,
      onChange,
    }: { signal?: AbortSignal; onChange?: (study: StudyView) => void | Promise<void> } = {},
  ): Promise<StudyResult> {
    for (;;) {
      const study = await (signal?.aborted
        ? this.stopStudy(name)
        : this.transport.json<StudyView>('GET', studyRoute(name), { query: { watch: true } }));
      await onChange?.(study);
      if (study.state === 'complete') return study.result!;
      if (study.error) throw errorFromCode(study.error.code, study.error.message);
      if (study.state === 'stopped' || study.state === 'open') {
        throw new CancelledError(`The study "${name}" was stopped. Its finished trials are kept.`);
      }
      await sleep(POLL_MS, undefined, { signal }).catch(() => {});
    }
  }

  submitJob(request: SubmitJobRequest): Promise<JobView> {
    return this.transport.json('POST', '/api/v1/jobs', { body: { id: randomUUID(), ...request } });
  }

  /** Follows a job until it is complete. Aborting cancels the job. */
  async waitForJob(
    id: string,
    { signal, onProgress, onChange }: CallOptions & { onChange?: (job: JobView) => void } = {},
  ): Promise<JobView> {
    for (;;) {
      const job = await (signal?.aborted
        ? this.transport.json<JobView>('POST', `${jobRoute(id)}/cancel`)
        : this.transport.json<JobView>('GET', jobRoute(id)));
      onChange?.(job);
      if (job.state === 'complete') return job;
      if (job.error) throw errorFromCode(job.error.code, job.error.message);
      if (job.state === 'cancelled') throw new CancelledError();
      if (job.progress) onProgress?.(job.progress);
      await sleep(POLL_MS, undefined, { signal }).catch(() => {});
    }
  }

  /** Asks the served model `NAME@ALIAS` for a user's or a cart's items. */
  recommend(
    model: string,
    request: {
      user?: string;
      /** Stands in for `user`, for a visitor who is not signed in. */
      session?: string;
      items?: string[];
      n?: number;
      includeSeen?: boolean;
      allow?: string[];
      block?: string[];
    },
  ): Promise<{
    items: { item: string; score: number; label?: string }[];
    fallback: boolean;
    ignored?: { users?: string[]; items?: string[] };
    version: string;
    /** During a rollout: what the events that this list leads to should name. */
    request?: string;
  }> {
    return this.transport.json('POST', `/api/v1/models/${encodeURIComponent(model)}/recommend`, {
      body: request,
    });
  }

  /** Drops the connections. Idle ones never keep a process alive, so this is optional. */
  close(): void {
    this.transport.close();
  }
}
