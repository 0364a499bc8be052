import type { Model } from '@tunery/algorithms';
import { MlflowClient } from '@tunery/client';
import {
  codeOf,
  InputError,
  mlflowKey,
  RUN_STATUS,
  type TrialRecord,
  VERSION,
} from '@tunery/contracts';
import { uploadModel } from './model-artifacts.ts';

/** Where to log: any MLflow server, Tunery's included. */
export type Tracking =
  | string
  | {
      server: string | MlflowClient;
      /** `Default` by default. */
      experiment?: string;
      runName?: string;
      /** Registers the model under this name. */
      register?: string;
      /** Points this alias at the version, whatever its score. */
      alias?: string;
      /** Moves this alias only if the version passes the gate. For `tune`, on a Tunery server. */
      promote?: string;
      /** Likewise, but a version that passes starts a rollout on this alias, with these settings. */
      rollout?: string;
      share?: number;
      rolloutMetric?: 'conversion' | 'value' | 'ctr';
      rolloutEvent?: string;
      within?: number;
    };

const asText = (values: object, prefix = ''): Record<string, string> =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [prefix + key, String(value)]));

function asPoints(values: Record<string, number>, prefix = '') {
  return Object.entries(values).map(([name, value]) => ({ key: prefix + mlflowKey(name), value }));
}

/** The run of one `fit` or `tune` call. */
export class Autolog {
  private constructor(
    private readonly mlflow: MlflowClient,
    private readonly target: Exclude<Tracking, string>,
    readonly run: { runId: string; experimentId: string; artifactUri: string },
    private readonly tags: Record<string, string>,
  ) {}

  /** Opens a run, logs the duration of `work` to it, and closes it as `work` ends. */
  static async during<T>(
    tracking: Tracking,
    name: string,
    facts: object,
    work: (log: Autolog) => Promise<T>,
  ): Promise<T> {
    const target = typeof tracking === 'string' ? { server: tracking } : tracking;
    if ((target.alias ?? target.promote ?? target.rollout) && !target.register)
      throw new InputError('An alias needs a name to register.');
    const mlflow =
      typeof target.server === 'string' ? new MlflowClient(target.server) : target.server;
    const tags = asText({ ...facts, version: VERSION }, 'tunery.');
    const experimentId = await mlflow.ensureExperiment(target.experiment ?? 'Default');
    const run = await mlflow.createRun({ experimentId, name: target.runName ?? name, tags });
    const log = new Autolog(mlflow, target, run, tags);
    const started = performance.now();
    try {
      const result = await work(log);
      await log.metrics({ seconds: (performance.now() - started) / 1000 });
      await mlflow.updateRun(run.runId, { status: 'FINISHED' });
      return result;
    } catch (error) {
      const status = codeOf(error) === 'CANCELLED' ? 'KILLED' : 'FAILED';
      await mlflow.updateRun(run.runId, { status }).catch(() => {});
      throw error;
    }
  }

  params(params: object): Promise<void> {
    return this.mlflow.logBatch(this.run.runId, { params: asText(params) });
  }

  metrics(values: Record<string, number>, prefix = ''): Promise<void> {
    return this.mlflow.logBatch(this.run.runId, { metrics: asPoints(values, prefix) });
  }

  /** Logs a finished trial as a child run, and returns that run's id. */
  async trial(trial: TrialRecord, objectives: readonly string[]): Promise<string> {
    const { number, state, reason, values } = trial;
    const { runId } = await this.mlflow.createRun({
      experimentId: this.run.experimentId,
      parentRunId: this.run.runId,
      name: `trial-${number}`,
      startTime: trial.startedAt!,
      tags: {
        ...this.tags,
        ...asText({ trial: number, state, ...(reason && { reason }) }, 'tunery.'),
      },
    });
    const scores = Object.fromEntries((values ?? []).map((value, i) => [objectives[i]!, value]));
    const metrics = asPoints({ ...trial.metrics, ...scores });
    await this.mlflow.logBatch(runId, { params: asText(trial.params), metrics });
    await this.mlflow.updateRun(runId, { status: RUN_STATUS[state], endTime: trial.finishedAt! });
    return runId;
  }

  /** Stores the model, and registers it if asked. */
  async model(model: Model): Promise<{ name: string; version: string } | undefined> {
    const { mlflow, run } = this;
    const source = await uploadModel(mlflow, run, 'model', model);
    const { register: name, alias } = this.target;
    if (!name) return undefined;
    await mlflow.ensureRegisteredModel(name);
    const setting = { algorithm: model.algorithm, params: JSON.stringify(model.params) };
    const tags = { ...this.tags, ...asText(setting, 'tunery.') };
    const { version } = await mlflow.createModelVersion({ name, source, runId: run.runId, tags });
    if (alias) await mlflow.setAlias(name, alias, version);
    return { name, version };
  }
}
