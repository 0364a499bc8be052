import type { Model } from '@tunery/algorithms';
import type { ModelVersion, TuneryClient } from '@tunery/client';
import type { Device, Placement, StudyView } from '@tunery/contracts';
import { type Dataset, loadDataset } from '@tunery/datasets';
import { loadVersion } from '@tunery/remote';
import { cutData, disposeData, type SearchData } from '@tunery/search';
import { SharedCache } from './shared-cache.ts';

interface Held {
  dataset: Dataset;
  bytes: number;
}

/** Of a worker's memory, the share for the datasets that it keeps, and again for the models. */
const CACHED_SHARE = 0.1;

/** What a worker holds in memory between jobs. All of it comes from the server. */
export class Resources {
  private readonly datasets: SharedCache<Held>;
  private readonly models: SharedCache<Model>;
  private readonly cuts = new SharedCache<SearchData>(2, { dispose: disposeData });

  constructor(
    readonly client: TuneryClient,
    readonly threads: number | undefined,
    memoryBytes: number,
    private readonly device: Device,
  ) {
    const sizeOf = ({ bytes }: { bytes: number }): number => bytes;
    const dispose = (model: Model): void => model.dispose();
    this.datasets = new SharedCache<Held>(CACHED_SHARE * memoryBytes, { sizeOf });
    this.models = new SharedCache<Model>(CACHED_SHARE * memoryBytes, { sizeOf, dispose });
  }

  dataset(hash: string): Promise<Dataset> {
    const load = async (): Promise<Held> => {
      const { bytes } = await this.client.getDataset(hash);
      return { dataset: await loadDataset(this.client.streamDataset(hash)), bytes };
    };
    return this.datasets.use(hash, load, async ({ dataset }) => dataset);
  }

  withModel<T>(version: ModelVersion, work: (model: Model) => Promise<T>): Promise<T> {
    // A deleted model's name and numbers can come back, with other files.
    const key = `${version.createdAt} ${version.source}`;
    return this.models.use(key, () => loadVersion(this.client.mlflow, version), work);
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

  /** The work's own choice, or else the worker's. */
  deviceFor(work: Placement | null | undefined): Device {
    return work?.device && work.device !== 'auto' ? work.device : this.device;
  }

  /** A study may ask for fewer threads than the worker has, but not for more. */
  threadsFor({ run }: StudyView): number | undefined {
    return run?.threads ? Math.min(run.threads, this.threads ?? Infinity) : this.threads;
  }
}
