import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { NotFoundError } from '@tunery/contracts';
import { LessThanOrEqual } from 'typeorm';
import { RegisteredModelEntity } from '../../mlflow/registry/registered-model.entity.ts';
import {
  Database,
  prepared,
  type Queryable,
  type Transaction,
} from '../../platform/database/database.ts';
import type { CatalogSource, Patch } from './catalog-source.ts';
import { CatalogEntity, CatalogPatchEntity } from './catalog.entity.ts';

/** Patches stay this long after they are folded in, so that other servers can catch up by them. */
const KEPT_PATCHES = 200;

/** One statement, so that the content and the patches are of one instant. */
const CHANGES = prepared(`
  SELECT generation, base, c.revision,
    CASE WHEN (generation, base) IS DISTINCT FROM ($2::uuid, $3::bigint) THEN content END AS content,
    (SELECT coalesce(json_agg(json_build_object('revision', p.revision, 'items', items) ORDER BY p.revision), '[]')
     FROM catalog_patches p
     WHERE p.model = c.model AND p.revision > CASE WHEN generation = $2 THEN $4 ELSE base END) AS patches
  FROM catalogs c JOIN registered_models m ON m.id = c.model WHERE m.name = $1`);

export interface Changes extends Omit<CatalogSource, 'content'> {
  /** Null if the caller has it. */
  content: Buffer | null;
}

@Injectable()
export class CatalogsRepository {
  constructor(private readonly database: Database) {}

  /** What is stored beyond `known`; undefined if the model has no live catalog. */
  async changes(
    name: string,
    known: CatalogSource | undefined,
    db: Queryable = this.database,
  ): Promise<Changes | undefined> {
    const values = [name, known?.generation, known?.base, known?.revision];
    return (await db.query<Changes>(CHANGES, values))[0];
  }

  /** Runs changes to one model's catalog in turn. */
  changing<T>(name: string, work: (model: number, tx: Transaction) => Promise<T>): Promise<T> {
    return this.database.transaction(async (tx) => {
      const model = await tx.manager.findOne(RegisteredModelEntity, {
        select: { id: true },
        where: { name },
        lock: { mode: 'for_no_key_update' },
      });
      if (!model) throw new NotFoundError(`Registered Model with name=${name} not found.`);
      return work(model.id, tx);
    });
  }

  async replace(model: number, bytes: Uint8Array, tx: Transaction): Promise<void> {
    await this.delete(model, tx);
    const row = { model, generation: randomUUID(), base: 0, revision: 0 };
    await tx.manager.insert(CatalogEntity, { ...row, content: Buffer.from(bytes) });
  }

  async append(model: number, patch: Patch, tx: Transaction): Promise<void> {
    await tx.manager.insert(CatalogPatchEntity, { model, ...patch });
    await tx.manager.update(CatalogEntity, { model }, { revision: patch.revision });
  }

  /** `bytes` hold every patch up to `base`. */
  async fold(model: number, base: number, bytes: Uint8Array, tx: Transaction): Promise<void> {
    await tx.manager.update(CatalogEntity, { model }, { base, content: Buffer.from(bytes) });
    const revision = LessThanOrEqual(base - KEPT_PATCHES);
    await tx.manager.delete(CatalogPatchEntity, { model, revision });
  }

  async delete(model: number, tx: Transaction): Promise<boolean> {
    return (await tx.manager.delete(CatalogEntity, { model })).affected !== 0;
  }
}
