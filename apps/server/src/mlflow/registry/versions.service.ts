import { Injectable } from '@nestjs/common';
import { InputError } from '@tunery/contracts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { Outbox } from '../../platform/outbox/outbox.ts';
import { checkKey, checkLength } from '../protocol/limits.ts';
import { checkedTags, type Pair, type Pairs } from '../protocol/pairs.ts';
import { LoggedModelsService } from '../tracking/logged-models.service.ts';
import { AliasesService } from './aliases.service.ts';
import { ModelsRepository } from './models.repository.ts';
import { ModelsService } from './models.service.ts';
import { canonicalStage, MAX_DESCRIPTION, MAX_REGISTRY_TAG } from './names.ts';
import { type Source, SourceResolver } from './source-resolver.ts';
import { VersionFilesService } from './version-files.service.ts';
import { VersionFinder } from './version-finder.ts';
import { type VersionKey, VersionsRepository } from './versions.repository.ts';
import type { ModelVersion } from './views.ts';

/** On a logged model, a JSON list of the versions made from it. */
const VERSIONS_TAG = 'mlflow.modelVersions';

interface NewVersion extends Source {
  name: string;
  description?: string;
  runLink?: string;
  tags?: Pairs;
  /** A repeat with the same key gives the first version again, not a new one. */
  requestKey?: string;
}

export interface VersionId {
  name: string;
  version: string;
}

@Injectable()
export class VersionsService {
  constructor(
    private readonly versions: VersionsRepository,
    private readonly modelRows: ModelsRepository,
    private readonly models: ModelsService,
    private readonly aliases: AliasesService,
    private readonly finder: VersionFinder,
    private readonly sources: SourceResolver,
    private readonly loggedModels: LoggedModelsService,
    private readonly files: VersionFilesService,
    private readonly outbox: Outbox,
    private readonly database: Database,
  ) {}

  create(request: NewVersion, db: Queryable = this.database): Promise<ModelVersion> {
    const { name, description = '', runLink = '' } = request;
    const requestKey = request.requestKey || null;
    checkLength('A description', description, MAX_DESCRIPTION);
    checkLength('A run link', runLink, 500);
    checkLength('A run id', request.runId, 32);
    const tags = checkedTags(request.tags, MAX_REGISTRY_TAG);
    return db.transaction(async (tx) => {
      const {
        source,
        storageLocation,
        runId = '',
        modelId,
      } = await this.sources.resolve(tx, request);
      const model = await this.models.lock(tx, name);
      const earlier = requestKey
        ? await this.versions.numberOfRequest(tx, model, requestKey)
        : undefined;
      const row = { model, requestKey, source, storageLocation, runId, runLink, description, tags };
      const version = String(earlier ?? (await this.versions.insert(tx, row)));
      const created = await this.finder.byNumber(name, version, tx);
      if (modelId) await this.noteOnLoggedModel(tx, modelId, created);
      if (earlier === undefined) {
        await this.files.record(tx, { model, version: Number(version) }, storageLocation);
        const data = {
          name,
          version,
          source,
          run_id: runId || null,
          tags: created.tags,
          description,
        };
        await this.outbox.record(tx, 'model_version.created', data);
      }
      return created;
    });
  }

  private async noteOnLoggedModel(tx: Transaction, id: string, made: ModelVersion): Promise<void> {
    const entry = JSON.stringify({ name: made.name, version: Number(made.version) });
    const { tags } = await this.loggedModels.get(id, tx);
    const listed = /^\[(.+)\]$/s.exec(tags[VERSIONS_TAG] ?? '')?.[1];
    if (listed?.includes(entry)) return;
    const value = `[${listed ? `${listed},` : ''}${entry}]`;
    await this.loggedModels.setTags(id, [{ key: VERSIONS_TAG, value }], tx);
  }

  private change<T>(
    { name, version }: VersionId,
    change: (tx: Transaction, key: VersionKey, before: ModelVersion) => Promise<T>,
    db: Queryable = this.database,
  ): Promise<T> {
    return db.transaction(async (tx) => {
      const model = await this.models.lock(tx, name);
      return change(
        tx,
        { model, version: Number(version) },
        await this.finder.byNumber(name, version, tx),
      );
    });
  }

  describe(id: VersionId, text?: string): Promise<ModelVersion> {
    checkLength('A description', text, MAX_DESCRIPTION);
    return this.change(id, async (tx, key) => {
      await this.versions.update(tx, key, { description: text ?? null });
      return this.finder.byNumber(id.name, id.version, tx);
    });
  }

  setStage(id: VersionId, given: string, archiveOthers: boolean): Promise<ModelVersion> {
    const stage = canonicalStage(given);
    if (archiveOthers && stage !== 'Staging' && stage !== 'Production') {
      throw new InputError(
        'Existing versions are archived only on a move to Staging or Production.',
      );
    }
    return this.change(id, async (tx, key) => {
      await this.versions.update(tx, key, { stage });
      await this.modelRows.update(tx, key.model);
      if (archiveOthers) await this.versions.archiveOthers(tx, key, stage);
      return this.finder.byNumber(id.name, id.version, tx);
    });
  }

  /** Its aliases go with it, and its number is never used again. */
  delete(id: VersionId): Promise<void> {
    return this.change(id, async (tx, key, { aliases }) => {
      await this.models.checkDeletable(tx, key.model, key.version);
      for (const alias of aliases) await this.aliases.delete(id.name, alias, tx);
      await this.versions.delete(tx, key);
      await this.modelRows.update(tx, key.model);
    });
  }

  setTag({ name, version }: VersionId, { key, value }: Pair, db?: Queryable): Promise<void> {
    const set = checkedTags([{ key, value }], MAX_REGISTRY_TAG);
    return this.change(
      { name, version },
      async (tx, row) => {
        await this.versions.changeTags(tx, row, { set });
        await this.outbox.record(tx, 'model_version_tag.set', { name, version, key, value });
      },
      db,
    );
  }

  deleteTag({ name, version }: VersionId, key: string): Promise<void> {
    checkKey('tag', key);
    return this.change({ name, version }, async (tx, row) => {
      await this.versions.changeTags(tx, row, { remove: key });
      await this.outbox.record(tx, 'model_version_tag.deleted', { name, version, key });
    });
  }
}
