import { createHash } from 'node:crypto';
import {
  type CallOptions,
  CancelledError,
  InputError,
  messageOf,
  NotFoundError,
  throwIfCancelled,
  UnavailableError,
} from '@tunery/contracts';
import { MlflowApi } from '../mlflow/api.ts';
import type { WireExperiment, WireModel, WireRun, WireVersion } from '../mlflow/wire.ts';
import type { Transport } from '../transport.ts';
import { Copier, type WireLoggedModel } from './copier.ts';
import { leftBehind } from './left-behind.ts';
import { Source } from './source.ts';

const PAGE = 500;
const AT_ONCE = 8;

export interface ImportOptions extends CallOptions {
  /** Names of the experiments to copy; all by default. With these, only versions of their runs are. */
  experiments?: readonly string[];
  artifacts?: boolean;
}

export interface ImportReport {
  experiments: number;
  runs: number;
  /** Runs that an earlier import copied, and that have not changed since. */
  unchangedRuns: number;
  points: number;
  loggedModels: number;
  registeredModels: number;
  versions: number;
  files: number;
  bytes: number;
  warnings: string[];
  /** What could not be copied. The rest was. */
  failures: string[];
}

/** Copies a live MLflow into Tunery. Run again, it copies what is missing or has changed. */
export function importMlflow(
  from: Transport,
  to: Transport,
  options: ImportOptions = {},
): Promise<ImportReport> {
  if (from.url === to.url)
    throw new InputError('The server to import from is the one to import to.');
  return new Import(from, to, options).run();
}

class Import {
  private readonly source: Source;
  private readonly copier: Copier;
  private readonly seenRuns = new Set<string>();
  private readonly counts = {
    experiments: 0,
    runs: 0,
    unchangedRuns: 0,
    loggedModels: 0,
    registeredModels: 0,
    versions: 0,
  };
  private done = 0;
  private readonly warnings: string[] = [];
  private readonly failures: string[] = [];

  constructor(
    from: Transport,
    to: Transport,
    private readonly options: ImportOptions,
  ) {
    this.source = new Source(from, options.signal);
    this.copier = new Copier(
      this.source,
      new MlflowApi(to, options.signal),
      options.artifacts ?? true,
    );
  }

  async run(): Promise<ImportReport> {
    const experiments = await this.chooseExperiments();
    for (const experiment of experiments) {
      await this.attempt(`Experiment "${experiment.name}"`, () => this.experiment(experiment));
    }
    await this.registry();
    const ids = experiments.map((each) => each.experiment_id);
    this.warnings.push(...(await leftBehind(this.source, ids, !this.options.experiments)));
    return {
      ...this.counts,
      ...this.copier.totals,
      warnings: this.warnings,
      failures: this.failures,
    };
  }

  private async chooseExperiments(): Promise<WireExperiment[]> {
    const fields = { view_type: 'ALL', max_results: PAGE, order_by: ['experiment_id'] };
    const all = await collect(
      this.source.all<WireExperiment>('POST', 'experiments/search', fields, 'experiments'),
    ).catch((error: unknown) => {
      if (!(error instanceof NotFoundError)) throw error;
      throw new InputError(`${this.source.transport.url} is not an MLflow server (2.0 or later).`);
    });
    return (
      this.options.experiments?.map((name) => {
        const found = all.find((each) => each.name === name);
        if (found) return found;
        const names = all.slice(0, 20).map((each) => each.name);
        throw new InputError(
          `That server has no experiment "${name}". It has: ${names.join(', ')}.`,
        );
      }) ?? all
    );
  }

  private async experiment(experiment: WireExperiment): Promise<void> {
    const id = await this.copier.experiment(experiment);
    const scope = { experiment_ids: [experiment.experiment_id], max_results: PAGE };
    // MLflow pages by offset. Oldest first, runs that start meanwhile do not shift the pages.
    const fields = { ...scope, run_view_type: 'ALL', order_by: ['attributes.start_time ASC'] };
    const page: WireRun[] = [];
    for await (const run of this.source.all<WireRun>('POST', 'runs/search', fields, 'runs')) {
      if (page.push(run) === PAGE) await this.runs(id, page.splice(0));
    }
    await this.runs(id, page);

    const models = await collect(
      this.source.all<WireLoggedModel>('POST', 'logged-models/search', scope, 'models'),
    ).catch((error: unknown) => {
      // MLflow 2 has no logged models.
      if (error instanceof NotFoundError) return [];
      throw error;
    });
    await inParallel(models, (model) =>
      this.attempt(`Logged model ${model.info.model_id}`, async () => {
        await this.copier.loggedModel(id, model);
        this.counts.loggedModels++;
      }),
    );
    this.counts.experiments++;
  }

  private async runs(experimentId: string, runs: WireRun[]): Promise<void> {
    const copied = await this.copier.copiedRuns(runs);
    await inParallel(runs, async (run) => {
      const id = run.info.run_id;
      this.seenRuns.add(id);
      const fingerprint = this.fingerprint(run);
      if (fingerprint && copied[id] === fingerprint) this.counts.unchangedRuns++;
      else {
        await this.attempt(`Run ${id}`, async () => {
          await this.copier.run(experimentId, id, fingerprint);
          this.counts.runs++;
        });
      }
      this.options.onProgress?.({ stage: 'runs', done: ++this.done, total: Infinity });
    });
  }

  /** None for a run that is still going, since it can gain files without otherwise changing. */
  private fingerprint(run: WireRun): string | undefined {
    if (run.info.status === 'RUNNING' || run.info.status === 'SCHEDULED') return undefined;
    // The server lists a run's values in no fixed order.
    const sorted = (_: string, value: unknown): unknown =>
      Array.isArray(value) ? value.map((item) => JSON.stringify(item, sorted)).sort() : value;
    return createHash('sha256')
      .update(`${this.options.artifacts ?? true}${JSON.stringify(run, sorted)}`)
      .digest('hex');
  }

  private async registry(): Promise<void> {
    const fields = { max_results: PAGE, order_by: ['name'] };
    const byModel = new Map<string, WireVersion[]>();
    for await (const version of this.source.all<WireVersion>(
      'GET',
      'model-versions/search',
      fields,
      'model_versions',
    )) {
      if (this.options.experiments && !this.seenRuns.has(version.run_id ?? '')) continue;
      if (!byModel.has(version.name)) byModel.set(version.name, []);
      byModel.get(version.name)?.push(version);
    }
    const models = await collect(
      this.source.all<WireModel>('GET', 'registered-models/search', fields, 'registered_models'),
    );
    await inParallel(models, async (model) => {
      const versions = byModel.get(model.name) ?? [];
      if (this.options.experiments && versions.length === 0) return;
      const aliases = model.aliases?.filter((alias) =>
        versions.some((each) => each.version === alias.version),
      );
      await this.attempt(`Registered model "${model.name}"`, async () => {
        for (const version of await this.copier.registeredModel({ ...model, aliases }, versions)) {
          this.warnings.push(
            `The files of "${model.name}" version ${version} are in no run, so they were not copied.`,
          );
        }
        this.counts.registeredModels++;
        this.counts.versions += versions.length;
      });
    });
  }

  /** One thing's failure is noted and passed over, unless it means that the rest will fail too. */
  private async attempt(what: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      throwIfCancelled(this.options.signal);
      if (error instanceof CancelledError || error instanceof UnavailableError) throw error;
      this.failures.push(`${what}: ${messageOf(error)}`);
    }
  }
}

async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** After a failure it starts nothing more, and waits for what has started. */
async function inParallel<T>(items: T[], work: (item: T) => Promise<void>): Promise<void> {
  const queue = items.values();
  const errors: unknown[] = [];
  const lane = async (): Promise<void> => {
    for (const item of queue) {
      if (errors.length > 0) return;
      await work(item).catch((error: unknown) => errors.push(error));
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, lane));
  if (errors.length > 0) throw errors[0];
}
