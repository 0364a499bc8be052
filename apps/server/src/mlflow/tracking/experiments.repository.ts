import { Injectable } from '@nestjs/common';
import { IsNull, Not } from 'typeorm';
import { NOW } from '../../platform/database/columns.ts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { insertNew } from '../../platform/database/insert-new.sql.ts';
import { changeJson, type JsonChange } from '../../platform/database/json-column.sql.ts';
import { ExperimentEntity } from './experiment.entity.ts';

@Injectable()
export class ExperimentsRepository {
  constructor(private readonly database: Database) {}

  find(
    by: { id: number } | { name: string },
    db: Queryable = this.database,
  ): Promise<ExperimentEntity | null> {
    return db.manager.findOneBy(ExperimentEntity, by);
  }

  /** Gives the id, unless the name is taken. */
  async insert(
    experiment: Pick<ExperimentEntity, 'name' | 'customLocation' | 'tags'>,
    db: Queryable = this.database,
  ): Promise<number | undefined> {
    // Looking first keeps a refused name from using up an id.
    if (await db.manager.existsBy(ExperimentEntity, { name: experiment.name })) return undefined;
    return (await insertNew(db, ExperimentEntity, experiment))?.id;
  }

  async rename(id: number, name: string): Promise<void> {
    await this.database.manager.update(ExperimentEntity, { id }, { name, updatedAt: NOW });
  }

  async changeTags(id: number, change: JsonChange, db: Queryable = this.database): Promise<void> {
    await changeJson(db, ExperimentEntity, { id }, 'tags', change);
  }

  /** Deletes or restores the experiment and all its runs. False if there was none to change. */
  async setDeleted(tx: Transaction, id: number, deleted: boolean): Promise<boolean> {
    const { affected } = await tx.manager.update(
      ExperimentEntity,
      { id, deletedAt: deleted ? IsNull() : Not(IsNull()) },
      { deletedAt: deleted ? NOW : null, updatedAt: NOW },
    );
    if (affected === 0) return false;
    // Locked in the order that writers lock them.
    await tx.query(
      `UPDATE runs SET deleted_at = (SELECT deleted_at FROM experiments WHERE id = $1)
       WHERE id IN (SELECT id FROM runs WHERE experiment_id = $1 ORDER BY id FOR NO KEY UPDATE)`,
      [id],
    );
    return true;
  }
}
