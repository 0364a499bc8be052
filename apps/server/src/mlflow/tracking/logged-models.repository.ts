import { Injectable } from '@nestjs/common';
import { NOW } from '../../platform/database/columns.ts';
import { Database, type Queryable } from '../../platform/database/database.ts';
import { insertNew } from '../../platform/database/insert-new.sql.ts';
import { changeJson, type JsonChange } from '../../platform/database/json-column.sql.ts';
import { LoggedModelEntity } from './logged-model.entity.ts';
import { LOGGED_MODEL_JSON } from './run-json.sql.ts';
import { type Point, storedValue } from './run-values.ts';

type NewModel = Omit<LoggedModelEntity, 'status' | 'createdAt' | 'updatedAt' | 'deletedAt'>;
export type ModelPoint = Point & { run_id: string };

/** A method that changes a model says whether there was one. */
@Injectable()
export class LoggedModelsRepository {
  constructor(private readonly database: Database) {}

  /** If the model already exists, nothing is written. */
  async insert(model: NewModel): Promise<void> {
    await insertNew(this.database, LoggedModelEntity, model);
  }

  /** Inside a transaction, this also locks the model. */
  find(id: string, db: Queryable = this.database): Promise<LoggedModelEntity | null> {
    const lock = 'inTransaction' in db ? ({ mode: 'for_no_key_update' } as const) : undefined;
    return db.manager.findOne(LoggedModelEntity, { where: { id }, lock });
  }

  async findJson(id: string, evenDeleted: boolean): Promise<string | undefined> {
    const [row] = await this.database.query<{ json: string }>(
      `SELECT ${LOGGED_MODEL_JSON} AS json FROM logged_models m WHERE id = $1 AND ($2 OR deleted_at IS NULL)`,
      [id, evenDeleted],
    );
    return row?.json;
  }

  async setStatus(id: string, status: string): Promise<boolean> {
    return (
      (await this.database.manager.update(LoggedModelEntity, { id }, { status, updatedAt: NOW }))
        .affected !== 0
    );
  }

  async markDeleted(id: string): Promise<boolean> {
    return (
      (
        await this.database.manager.update(
          LoggedModelEntity,
          { id },
          { deletedAt: NOW, updatedAt: NOW },
        )
      ).affected !== 0
    );
  }

  change(
    id: string,
    column: 'tags' | 'params',
    change: JsonChange,
    db: Queryable = this.database,
  ): Promise<boolean> {
    return changeJson(db, LoggedModelEntity, { id }, column, change);
  }

  async insertPoints(points: ModelPoint[], db: Queryable = this.database): Promise<void> {
    const rows = points.map((point) => ({ ...point, value: storedValue(point.value) }));
    await db.query(
      `INSERT INTO logged_model_metrics
       SELECT model_id, key, step, timestamp, run_id, value,
         nullif(dataset_name, ''), nullif(dataset_digest, '')
       FROM json_populate_recordset(NULL::logged_model_metrics, $1) ON CONFLICT DO NOTHING`,
      [JSON.stringify(rows)],
    );
  }
}
