import type { TuneryClient } from '@tunery/client';
import type { StudyView } from '@tunery/contracts';
import { type Dataset, loadDataset } from '@tunery/datasets';
import { cutData, disposeData, type SearchData } from '@tunery/sdk/engine';
import { SharedCache } from './shared-cache.ts';

/** What a worker holds in memory between jobs. All of it comes from the server, by hash. */
export class Workbench {
  private readonly datasets = new SharedCache<Dataset>(4);
  private readonly cuts = new SharedCache<SearchData>(2, disposeData);

  constructor(
    readonly client: TuneryClient,
    readonly threads: number | undefined,
  ) {}

  dataset(hash: string): Promise<Dataset> {
    const load = async (): Promise<Dataset> => loadDataset(await this.client.downloadDataset(hash));
    return this.datasets.use(hash, load, async (dataset) => dataset);
  }

  /** A study's folds are built for its first trial here, and serve all that follow. */
  withData<T>(study: StudyView, work: (data: SearchData) => Promise<T>): Promise<T> {
    const plan = study.plan!;
    const load = async (): Promise<SearchData> => {
      const test = typeof plan.test === 'string' ? await this.dataset(plan.test) : undefined;
      const all = await this.dataset(plan.dataset);
      return cutData(plan, study.settings.seed, all, test, { threads: this.threadsFor(study) });
    };
    return this.cuts.use(study.runId, load, work);
  }

  forget(study: StudyView): void {
    this.cuts.drop(study.runId);
  }

  /** A study may ask for fewer threads than the worker has, but not for more. */
  threadsFor({ run }: StudyView): number | undefined {
    return run?.threads ? Math.min(run.threads, this.threads ?? Infinity) : this.threads;
  }
}
