import { Injectable } from '@nestjs/common';
import type { DatasetOrigin, DatasetView } from '@tunery/contracts';
import { NOW, valuesOf } from '../../platform/database/columns.ts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { DatasetEntity, DatasetNameEntity } from './dataset.entity.ts';

function viewOf({
  dataset: { sha256: _sha256, ...dataset },
  name,
  origin,
  createdAt,
}: DatasetNameEntity): DatasetView {
  return { ...dataset, name, origin, createdAt };
}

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

  find(hash: string): Promise<DatasetEntity | null> {
    return this.database.manager.findOneBy(DatasetEntity, { hash });
  }

  async put(tx: Transaction, dataset: DatasetEntity): Promise<void> {
    await tx.manager.upsert(DatasetEntity, valuesOf<DatasetEntity>(dataset), ['hash']);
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

  /** What needs a dataset: studies, unfinished jobs, and versions that the gate may have to refit. */
  async usersOf(hash: string): Promise<string[]> {
    const rows = await this.database.query<{ name: string }>(
      `SELECT 'study ' || name AS name FROM studies WHERE $1 IN (plan->>'dataset', plan->>'test')
     UNION ALL SELECT 'job ' || id FROM jobs WHERE dataset = $1 AND due_at IS NOT NULL
       UNION ALL SELECT 'the alias ' || m.name || '@' || alias FROM model_aliases
         JOIN model_versions v USING (model, version) JOIN registered_models m ON m.id = model
         WHERE v.tags->>'tunery.dataset' = $1`,
      [hash],
    );
    return rows.map(({ name }) => name);
  }

  async delete(hash: string): Promise<void> {
    await this.database.manager.delete(DatasetEntity, { hash });
  }
}
