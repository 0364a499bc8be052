import { join } from 'node:path';
import { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import {
  type AlgorithmView,
  type DatasetProfile,
  type DatasetView,
  LimitError,
  type UploadAnswer,
} from '@tunery/contracts';
import type { ReadOptions } from '@tunery/datasets';
import { HelpersService } from '../platform/helpers/helpers.service.ts';
import { saveBody } from '../platform/http/save-body.ts';
import { withDraftFolder } from '../platform/storage/leftovers.ts';
import { DatasetsService } from '../tuning/datasets/datasets.service.ts';
import { limitsFor, uploadPath } from '../tuning/datasets/upload-file.ts';
import demoShop from './demo-shop.task.ts';
import describeDataset from './describe-dataset.task.ts';
import readUpload from './read-upload.task.ts';

const MAX_BYTES = 2 * 2 ** 30;
const ADVICE = 'Add it with `tunery datasets add`, which reads it on your own machine.';

/** Users' files and datasets, which only helper processes open. */
@Injectable()
export class DataService {
  constructor(
    private readonly datasets: DatasetsService,
    private readonly helpers: HelpersService,
  ) {}

  /** Nothing of the raw file stays on disk. With `keep`, the dataset is stored under that name. */
  upload(
    { name, keep }: { name: string; keep: string | undefined },
    body: Readable,
    options: ReadOptions,
    signal: AbortSignal,
  ): Promise<UploadAnswer> {
    return withDraftFolder(async (folder) => {
      const file = uploadPath(folder, name);
      const bytes = await saveBody(body, file, MAX_BYTES, `An upload may hold 2 GiB. ${ADVICE}`);
      const saved = `${file}.dataset`;
      const { profile, facts } = await this.helpers
        .run(
          'datasets',
          readUpload,
          { file, name, options, saveAs: keep && saved },
          { ...limitsFor(bytes), signal },
        )
        .catch((error: unknown) => {
          throw error instanceof LimitError ? new LimitError(`${error.message} ${ADVICE}`) : error;
        });
      if (!keep || !facts) return { profile };
      return {
        profile,
        dataset: await this.datasets.record(keep, facts, saved),
      };
    });
  }

  addDemoShop(): Promise<DatasetView> {
    return withDraftFolder(async (folder) => {
      const file = join(folder, 'dataset');
      const facts = await this.helpers.run('datasets', demoShop, file);
      return this.datasets.record('demo-shop', facts, file);
    });
  }

  describe(
    reference: string,
    part: 'profile' | 'algorithms',
  ): Promise<DatasetProfile | AlgorithmView[]> {
    return this.datasets.withFile(reference, (file) =>
      this.helpers.run('datasets', describeDataset, { file, part }),
    );
  }
}
