import { Injectable } from '@nestjs/common';
import { And, In, LessThan, MoreThan } from 'typeorm';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { insertNew } from '../../platform/database/insert-new.sql.ts';
import type { RecordedFile } from '../../platform/storage/digests.ts';
import { ModelVersionEntity } from './model-version.entity.ts';
import { VersionFileEntity } from './version-file.entity.ts';
import type { VersionKey } from './versions.repository.ts';

@Injectable()
export class VersionFilesRepository {
  constructor(private readonly database: Database) {}

  find(key: string, db: Queryable = this.database): Promise<VersionFileEntity | null> {
    return db.manager.findOneBy(VersionFileEntity, { key });
  }

  /** The versions that have any of these files. */
  async versionsWith(keys: string[]): Promise<VersionKey[]> {
    const files = await this.database.manager.find(VersionFileEntity, {
      where: { key: In(keys) },
      order: { model: 'ASC', version: 'ASC' },
    });
    return files.map(({ model, version }) => ({ model, version }));
  }

  /** Whether a version has this file, or one under this folder. */
  anyAt(key: string): Promise<boolean> {
    // "0" follows "/".
    const under = And(MoreThan(`${key}/`), LessThan(`${key}0`));
    return this.database.manager.existsBy(VersionFileEntity, [{ key }, { key: under }]);
  }

  /** A digest that is already recorded stands. False if that was so for all. */
  async add(
    versions: VersionKey[],
    { key, sha256, bytes }: RecordedFile,
    db: Queryable = this.database,
  ): Promise<boolean> {
    const rows = versions.map(({ model, version }) => ({ model, version, key, sha256, bytes }));
    return (await insertNew(db, VersionFileEntity, rows)) !== undefined;
  }

  async forget(key: string): Promise<void> {
    await this.database.manager.delete(VersionFileEntity, { key });
  }

  undigested(): Promise<(VersionKey & { storageLocation: string })[]> {
    return this.database.manager.find(ModelVersionEntity, {
      select: { model: true, version: true, storageLocation: true },
      where: { digested: false },
    });
  }

  /** Also locks the version. False if it was marked before, or is gone. */
  async markDigested(tx: Transaction, { model, version }: VersionKey): Promise<boolean> {
    return (
      (
        await tx.manager.update(
          ModelVersionEntity,
          { model, version, digested: false },
          { digested: true },
        )
      ).affected !== 0
    );
  }
}
