import type { MlflowApi } from '../mlflow/api.ts';
import { list, proxyRoute } from '../mlflow/artifacts.ts';
import type {
  Pair,
  WireExperiment,
  WireModel,
  WirePoint,
  WireRun,
  WireVersion,
} from '../mlflow/wire.ts';
import type { Owner, Source } from './source.ts';

const BATCH = 1000;

export interface WireLoggedModel {
  info: { model_id: string; artifact_uri: string };
  data?: { params?: Pair[]; metrics?: WirePoint[] };
}

/** Copies one thing at a time. Every step can be repeated, which is what makes an import resume. */
export class Copier {
  readonly totals = { points: 0, files: 0, bytes: 0 };

  constructor(
    private readonly source: Source,
    private readonly target: MlflowApi,
    private readonly withArtifacts: boolean,
  ) {}

  /** Gives the experiment's id at the target. */
  async experiment(experiment: WireExperiment): Promise<string> {
    return (await this.send<{ id: string }>('experiment', experiment)).id;
  }

  /** The fingerprints with which these runs were copied before. */
  copiedRuns(runs: WireRun[]): Promise<Record<string, string>> {
    return this.send('run-states', { run_ids: runs.map((run) => run.info.run_id) });
  }

  async run(experimentId: string, id: string, fingerprint: string | undefined): Promise<void> {
    const { source, target } = this;
    // A search leaves out the models that a run read.
    const { run } = await source.call<{ run: WireRun }>('GET', 'runs/get', { run_id: id });
    const { info, data = {}, inputs = {}, outputs = {} } = run;
    const { artifactUri } = await this.send<{ artifactUri: string }>('run', {
      experiment_id: experimentId,
      info,
      params: data.params,
      tags: data.tags,
    });

    const pending: WirePoint[] = [];
    const flush = async (least: number): Promise<void> => {
      while (pending.length >= least) {
        const metrics = pending.splice(-BATCH);
        await target.call('POST', 'runs/log-batch', { run_id: id, metrics });
        this.totals.points += metrics.length;
      }
    };
    for (const { key } of data.metrics ?? []) {
      for await (const page of source.history(id, key)) {
        for (const { value, timestamp, step } of page)
          pending.push({ key, value, timestamp, step });
        await flush(BATCH);
      }
    }
    await flush(1);

    const { dataset_inputs: datasets, model_inputs: models } = inputs;
    if (datasets ?? models)
      await target.call('POST', 'runs/log-inputs', { run_id: id, datasets, models });
    if (outputs.model_outputs)
      await target.call('POST', 'runs/outputs', { run_id: id, models: outputs.model_outputs });
    try {
      await this.files({ kind: 'run', id, artifactUri: info.artifact_uri }, artifactUri);
    } catch (error) {
      // The run is still given its status, and is tried again next time.
      await this.send('run-end', { info });
      throw error;
    }
    await this.send('run-end', { info, fingerprint });
  }

  async loggedModel(experimentId: string, { info, data = {} }: WireLoggedModel): Promise<void> {
    const { artifactUri } = await this.send<{ artifactUri: string }>('logged-model', {
      experiment_id: experimentId,
      info,
      params: data.params,
    });
    const { metrics = [] } = data;
    for (let i = 0; i < metrics.length; i += BATCH) {
      await this.send('logged-model-metrics', { metrics: metrics.slice(i, i + BATCH) });
    }
    await this.files(
      { kind: 'model', id: info.model_id, artifactUri: info.artifact_uri },
      artifactUri,
    );
  }

  /** Gives the versions whose files are in no run or logged model at the target. */
  async registeredModel(model: WireModel, versions: WireVersion[]): Promise<string[]> {
    const located = [];
    for (const each of versions) {
      const fields = { name: each.name, version: each.version };
      const { artifact_uri } = await this.source.call<{ artifact_uri: string }>(
        'GET',
        'model-versions/get-download-uri',
        fields,
      );
      located.push({ ...each, download_uri: artifact_uri });
    }
    return (
      await this.send<{ elsewhere: string[] }>('registered-model', { ...model, versions: located })
    ).elsewhere;
  }

  /** A file that is already there with the same size is not copied again. */
  private async files(owner: Owner, root: string, folder = ''): Promise<void> {
    if (!this.withArtifacts) return;
    const { source, target } = this;
    let present: Map<string, number | undefined> | undefined;
    for await (const { path, is_dir: isFolder, file_size: size = 0 } of source.list(
      owner,
      folder,
    )) {
      if (isFolder) {
        await this.files(owner, root, path);
        continue;
      }
      present ??= new Map(
        (await list(target, root, folder)).map((entry) => [entry.path, entry.size]),
      );
      if (present.get(path) === Number(size)) continue;
      await target.transport.upload(
        'PUT',
        proxyRoute(root, path),
        () => source.download(owner, path),
        { signal: target.signal },
      );
      this.totals.files++;
      this.totals.bytes += Number(size);
    }
  }

  private send<T>(route: string, body: object): Promise<T> {
    return this.target.transport.json('POST', `/api/v1/imports/${route}`, {
      body,
      signal: this.target.signal,
    });
  }
}
