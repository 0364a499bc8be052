import { Injectable } from '@nestjs/common';
import { Database, type Queryable } from '../../platform/database/database.ts';
import { LoggedModelsService } from './logged-models.service.ts';
import { RunValuesRepository } from './run-values.repository.ts';
import { type Batch, checkBatch, type Write } from './run-values.ts';
import { noRun, runDeleted } from './runs.service.ts';

@Injectable()
export class RunValuesService {
  constructor(
    private readonly values: RunValuesRepository,
    private readonly models: LoggedModelsService,
    private readonly database: Database,
  ) {}

  /** Writes all of the batch or none of it, in one round trip unless a point names a model. */
  log(runId: string, batch: Batch, db?: Queryable): Promise<void> {
    return this.writeOne(checkBatch(runId, batch), db);
  }

  async writeOne(write: Write, db: Queryable = this.database): Promise<void> {
    const toRun = async (on: Queryable): Promise<void> => {
      const [refusal] = await this.writeMany([write], on);
      if (refusal) throw refusal;
    };
    const ofModels = write.metrics.filter((point) => point.model_id);
    if (ofModels.length === 0) return toRun(db);
    await db.transaction(async (tx) => {
      await toRun(tx);
      await this.models.writePoints(
        ofModels.map((point) => ({ ...point, run_id: write.runId })),
        tx,
      );
    });
  }

  /**
   * Gives, for each write, why its run refused it, if it did. Throws, having written nothing, when
   * a param would change or two of the writes set the same param.
   */
  async writeMany(writes: Write[], db?: Queryable): Promise<(Error | undefined)[]> {
    const active = await this.values.write(writes, db);
    return writes.map(({ runId }) => {
      if (active.get(runId)) return undefined;
      return active.has(runId) ? runDeleted(runId) : noRun(runId);
    });
  }
}
