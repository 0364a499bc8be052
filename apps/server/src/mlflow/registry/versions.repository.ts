import { Injectable } from '@nestjs/common';
import { Not } from 'typeorm';
import { NOW } from '../../platform/database/columns.ts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { changeJson, type JsonChange } from '../../platform/database/json-column.sql.ts';
import { ModelVersionEntity } from './model-version.entity.ts';
import { RegisteredModelEntity } from './registered-model.entity.ts';
import { VERSION_COLUMNS, VERSIONS } from './views.sql.ts';
import type { ModelVersion } from './views.ts';

export type VersionKey = Pick<ModelVersionEntity, 'model' | 'version'>;
type NewRow = Omit<
  ModelVersionEntity,
  'version' | 'stage' | 'digested' | 'createdAt' | 'updatedAt'
>;

/** Whoever changes a version holds its model's lock. */
@Injectable()
export class VersionsRepository {
  constructor(private readonly database: Database) {}

  async find(
    name: string,
    version: string,
    db: Queryable = this.database,
  ): Promise<ModelVersion | undefined> {
    const [row] = await db.query<ModelVersion>(
      `SELECT ${VERSION_COLUMNS} FROM ${VERSIONS} WHERE m.name = $1 AND v.version = $2::bigint`,
      [name, version],
    );
    return row;
  }

  async findByAlias(
    name: string,
    alias: string,
    db: Queryable = this.database,
  ): Promise<ModelVersion | undefined> {
    const [row] = await db.query<ModelVersion>(
      `SELECT ${VERSION_COLUMNS} FROM ${VERSIONS} JOIN model_aliases held USING (model, version)
     WHERE m.name = $1 AND held.alias = $2`,
      [name, alias],
    );
    return row;
  }

  async numberOfRequest(
    tx: Transaction,
    model: number,
    requestKey: string,
  ): Promise<number | undefined> {
    return (await tx.manager.findOneBy(ModelVersionEntity, { model, requestKey }))?.version;
  }

  /** Gives it the model's next number. */
  async insert(tx: Transaction, row: NewRow): Promise<number> {
    const id = row.model;
    const version =
      (await tx.manager.findOneByOrFail(RegisteredModelEntity, { id })).lastVersion + 1;
    await tx.manager.update(
      RegisteredModelEntity,
      { id },
      { lastVersion: version, updatedAt: NOW },
    );
    await tx.manager.insert(ModelVersionEntity, { ...row, version });
    return version;
  }

  async update(
    tx: Transaction,
    key: VersionKey,
    changes: { description: string | null } | { stage: string },
  ): Promise<void> {
    await tx.manager.update(ModelVersionEntity, key, { ...changes, updatedAt: NOW });
  }

  async archiveOthers(
    tx: Transaction,
    { model, version }: VersionKey,
    stage: string,
  ): Promise<void> {
    await tx.manager.update(
      ModelVersionEntity,
      { model, version: Not(version), stage },
      { stage: 'Archived', updatedAt: NOW },
    );
  }

  async changeTags(tx: Transaction, key: VersionKey, change: JsonChange): Promise<void> {
    await changeJson(tx, ModelVersionEntity, key, 'tags', change);
  }

  async delete(tx: Transaction, key: VersionKey): Promise<void> {
    await tx.manager.delete(ModelVersionEntity, key);
  }
}
