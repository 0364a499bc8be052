import { Injectable } from '@nestjs/common';
import type { DatasetOrigin, DatasetView } from '@tunery/contracts';
import { NOW, valuesOf } from '../../platform/database/columns.ts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { insertNew } from '../../platform/database/insert-new.sql.ts';
import { DatasetEntity, DatasetNameEntity } from './dataset.entity.ts';

const viewOf = ({ dataset, name, origin, createdAt }: DatasetNameEntity): DatasetView => ({
  ...dataset,
  name,
  origin,
  createdAt,
});

@Injectable()
export class DatasetsRepository {
  constructor(private readonly database: Database) {}

  /** Each dataset under each of its names, newest first. */
  async list(
    where: { hash?: string; name?: string } = {},
    db: Queryable = this.database,
  ): Promise<DatasetView[]> {
    const named = await db.manager.find(DatasetNameEntity, {
      where,
      relations: { dataset: true },
      order: { createdAt: 'DESC', name: 'ASC' },
    });
    return named.map(viewOf);
  }

  /** A dataset that is already stored stays as it is. */
  async insert(tx: Transaction, dataset: DatasetEntity): Promise<void> {
    await insertNew(tx, DatasetEntity, valuesOf<DatasetEntity>(dataset));
  }

  /** Makes it the newest under this name. Without an origin, the stored one stays. */
  async name(
    hash: string,
    name: string,
    origin?: DatasetOrigin,
    db: Queryable = this.database,
  ): Promise<void> {
    if (!(await db.manager.existsBy(DatasetEntity, { hash }))) return;
    await db.manager.upsert(
      DatasetNameEntity,
      valuesOf<DatasetNameEntity>({ hash, name, origin, createdAt: NOW }),
      ['name', 'hash'],
    );
  }

  /** The names of the studies and unfinished jobs that need a dataset. */
  async usersOf(hash: string): Promise<string[]> {
    const rows = await this.database.query<{ name: string }>(
      `SELECT 'study ' || name AS name FROM studies WHERE $1 IN (plan->>'dataset', plan->>'test')
     UNION ALL SELECT 'job ' || id FROM jobs WHERE dataset = $1 AND due_at IS NOT NULL`,
      [hash],
    );
    return rows.map(({ name }) => name);
  }

  async delete(hash: string): Promise<void> {
    await this.database.manager.delete(DatasetEntity, { hash });
  }
}
