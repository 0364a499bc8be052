import { Injectable } from '@nestjs/common';
import type { Transaction } from '../../platform/database/database.ts';
import { insertNew } from '../../platform/database/insert-new.sql.ts';
import type { Int64 } from '../protocol/fields.ts';
import { type Pair, toRecord } from '../protocol/pairs.ts';
import {
  LoggedDatasetEntity,
  RunDatasetEntity,
  RunModelInputEntity,
  RunModelOutputEntity,
} from './lineage.entity.ts';
import { RunEntity } from './run.entity.ts';

export interface DatasetInput {
  dataset: {
    name: string;
    digest: string;
    source_type: string;
    source: string;
    schema?: string;
    profile?: string;
  };
  tags: Pair[];
}

export interface ModelOutput {
  model_id: string;
  step: Int64;
}

/** What is already stored stands: a dataset's first description, and a run's first link. */
@Injectable()
export class LineageRepository {
  async addDataset(
    tx: Transaction,
    { id: run, experimentId }: RunEntity,
    { dataset, tags }: DatasetInput,
    place: number,
  ): Promise<void> {
    const { name, digest, source_type: sourceType, source, schema, profile } = dataset;
    const where = { experimentId, name, digest };
    await insertNew(tx, LoggedDatasetEntity, { ...where, sourceType, source, schema, profile });
    const { id } = await tx.manager.findOneOrFail(LoggedDatasetEntity, {
      select: { id: true },
      where,
    });
    await insertNew(tx, RunDatasetEntity, { run, dataset: id, tags: toRecord(tags), place });
  }

  async lastPlace(tx: Transaction, run: number): Promise<number> {
    return (await tx.manager.maximum(RunDatasetEntity, 'place', { run })) ?? 0;
  }

  async addModelInputs(tx: Transaction, run: number, modelIds: string[]): Promise<void> {
    await insertNew(
      tx,
      RunModelInputEntity,
      modelIds.map((modelId) => ({ run, modelId })),
    );
  }

  async addModelOutputs(tx: Transaction, run: number, models: ModelOutput[]): Promise<void> {
    await insertNew(
      tx,
      RunModelOutputEntity,
      models.map(({ model_id: modelId, step }) => ({ run, modelId, step })),
    );
  }
}
