import { Injectable } from '@nestjs/common';
import { NOW } from '../../platform/database/columns.ts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { insertNew } from '../../platform/database/insert-new.sql.ts';
import { changeJson, type JsonChange } from '../../platform/database/json-column.sql.ts';
import { ModelVersionEntity } from './model-version.entity.ts';
import { RegisteredModelEntity } from './registered-model.entity.ts';
import { MODEL_COLUMNS } from './views.sql.ts';
import type { RegisteredModel } from './views.ts';

@Injectable()
export class ModelsRepository {
  constructor(private readonly database: Database) {}

  async find(name: string, db: Queryable = this.database): Promise<RegisteredModel | undefined> {
    const sql = `SELECT ${MODEL_COLUMNS} FROM registered_models m WHERE name = $1`;
    return (await db.query<RegisteredModel>(sql, [name]))[0];
  }

  /** Gives the model's id. */
  async lock(tx: Transaction, name: string): Promise<number | undefined> {
    const model = await tx.manager.findOne(RegisteredModelEntity, {
      select: { id: true },
      where: { name },
      lock: { mode: 'for_no_key_update' },
    });
    return model?.id;
  }

  /** False if the name is taken. */
  async insert(
    tx: Transaction,
    model: Pick<RegisteredModelEntity, 'name' | 'description' | 'tags'>,
  ): Promise<boolean> {
    return (await insertNew(tx, RegisteredModelEntity, model)) !== undefined;
  }

  /** With no changes, only notes that the model was touched. */
  async update(
    tx: Transaction,
    id: number,
    changes: { name?: string; description?: string } = {},
  ): Promise<void> {
    await tx.manager.update(RegisteredModelEntity, { id }, { ...changes, updatedAt: NOW });
  }

  async rename(tx: Transaction, id: number, name: string): Promise<void> {
    await this.update(tx, id, { name });
    await tx.manager.update(ModelVersionEntity, { model: id }, { updatedAt: NOW });
  }

  async changeTags(tx: Transaction, id: number, change: JsonChange): Promise<void> {
    await changeJson(tx, RegisteredModelEntity, { id }, 'tags', change);
  }

  async delete(tx: Transaction, id: number): Promise<void> {
    await tx.manager.delete(RegisteredModelEntity, { id });
  }
}
