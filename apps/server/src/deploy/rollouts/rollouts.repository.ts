import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { RegisteredModelEntity } from '../../mlflow/registry/registered-model.entity.ts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { RolloutEntity } from './rollout.entity.ts';

const LISTED = 200;

type NewRow = Omit<RolloutEntity, 'id' | 'state' | 'reason' | 'startedAt' | 'endedAt' | 'purged'>;

export interface Named {
  row: RolloutEntity;
  name: string;
}

/** Whoever takes both locks takes the model's before the rollout's. */
@Injectable()
export class RolloutsRepository {
  constructor(private readonly database: Database) {}

  /** Newest first, without those whose model has been deleted. */
  async find(
    where: Partial<Pick<RolloutEntity, 'id' | 'model' | 'alias' | 'state'>> & {
      requestKey?: string;
    },
    db: Queryable = this.database,
  ): Promise<Named[]> {
    const take = where.state ? undefined : LISTED;
    const rows = await db.manager.find(RolloutEntity, { where, order: { id: 'DESC' }, take });
    if (rows.length === 0) return [];
    const models = await db.manager.find(RegisteredModelEntity, {
      select: { id: true, name: true },
      where: { id: In(rows.map(({ model }) => model)) },
    });
    const names = new Map(models.map(({ id, name }) => [id, name]));
    return rows.flatMap((row) =>
      names.has(row.model) ? { row, name: names.get(row.model)! } : [],
    );
  }

  lock(tx: Transaction, id: number): Promise<RolloutEntity | null> {
    return tx.manager.findOne(RolloutEntity, {
      where: { id },
      lock: { mode: 'for_no_key_update' },
    });
  }

  async insert(tx: Transaction, row: NewRow): Promise<RolloutEntity> {
    const { identifiers } = await tx.manager.insert(RolloutEntity, row);
    return tx.manager.findOneByOrFail(RolloutEntity, { id: identifiers[0]!.id as number });
  }

  async update(tx: Transaction, id: number, changes: Partial<RolloutEntity>): Promise<void> {
    await tx.manager.update(RolloutEntity, { id }, changes);
  }
}
