import { Injectable } from '@nestjs/common';
import { InputError } from '@tunery/contracts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { checkLength } from '../protocol/limits.ts';
import { type DatasetInput, LineageRepository, type ModelOutput } from './lineage.repository.ts';
import { RunEntity } from './run.entity.ts';
import { RunsRepository } from './runs.repository.ts';
import { RunsService } from './runs.service.ts';

const DATASET_LIMITS = {
  name: 500,
  digest: 36,
  source_type: 36,
  source: 65_535,
  schema: 2 ** 20 - 1,
  profile: 2 ** 24 - 1,
};
const MODELS_TAG = 'mlflow.log-model.history';

/** What a run read and what it made: datasets and logged models. */
@Injectable()
export class LineageService {
  constructor(
    private readonly lineage: LineageRepository,
    private readonly runs: RunsService,
    private readonly runRows: RunsRepository,
    private readonly database: Database,
  ) {}

  private changeRun(
    runId: string,
    change: (tx: Transaction, run: RunEntity) => Promise<void>,
  ): Promise<void> {
    return this.database.transaction(async (tx) =>
      change(tx, await this.runs.lockActive(tx, runId)),
    );
  }

  /** A dataset is its name and digest. */
  logInputs(runId: string, datasets: DatasetInput[], modelIds: string[]): Promise<void> {
    datasets.forEach(checkInput);
    // One order for all writers, since runs share datasets.
    const identity = ({ dataset }: DatasetInput): string => `${dataset.name}\0${dataset.digest}`;
    const sorted = datasets.toSorted(
      (a, b) => Number(identity(a) > identity(b)) - Number(identity(a) < identity(b)),
    );
    return this.changeRun(runId, async (tx, run) => {
      const next = (await this.lineage.lastPlace(tx, run.id)) + 1;
      for (const input of sorted)
        await this.lineage.addDataset(tx, run, input, next + datasets.indexOf(input));
      await this.lineage.addModelInputs(tx, run.id, modelIds);
    });
  }

  logOutputs(runId: string, models: ModelOutput[]): Promise<void> {
    return this.changeRun(runId, (tx, run) => this.lineage.addModelOutputs(tx, run.id, models));
  }

  /** How clients before MLflow 3 record a model: appended to a JSON list in a tag. */
  recordModel(runId: string, model: object): Promise<void> {
    return this.changeRun(runId, async (tx, run) => {
      const tag = await this.runRows.findTag(tx, run.id, MODELS_TAG);
      const entry = JSON.stringify(model);
      const listed = /^\[(.+)\]$/s.exec(tag ?? '')?.[1];
      if (listed?.includes(entry)) return;
      const value = `[${listed ? `${listed},` : ''}${entry}]`;
      if (value.length > 1_000_000) throw new InputError(`The tag ${MODELS_TAG} is full.`);
      await this.runRows.putTag(tx, run, MODELS_TAG, value);
    });
  }
}

function checkInput({ dataset, tags }: DatasetInput): void {
  for (const [field, limit] of Object.entries(DATASET_LIMITS)) {
    checkLength(`A dataset's ${field}`, dataset[field as keyof typeof DATASET_LIMITS], limit);
  }
  for (const { key, value } of tags) {
    checkLength('An input tag key', key, 255);
    checkLength('An input tag value', value, 500);
  }
}
