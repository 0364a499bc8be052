import { z } from 'zod';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { numericId, pair, pairs, required } from '../protocol/fields.ts';
import { Message, MlflowController, RequestKey, Route } from '../protocol/route.ts';
import { getModelVersion } from './lookup.ts';
import { versionToWire } from './rows.ts';
import * as versions from './versions.ts';

const optional = z.string().optional();
const create = z.object({
  name: required,
  source: required,
  run_id: optional,
  model_id: optional,
  run_link: optional,
  description: optional,
  tags: pairs,
});
const byId = z.object({ name: required, version: numericId });
const update = byId.extend({ description: optional });
const transition = byId.extend({
  stage: required,
  archive_existing_versions: z.boolean().default(false),
});
const setTag = byId.extend(pair.shape);
const deleteTag = byId.extend({ key: required });

@MlflowController('mlflow/model-versions')
export class VersionsController {
  constructor(private readonly db: Database) {}

  @Route('POST', 'create')
  async create(
    @Message(create) m: z.output<typeof create>,
    @RequestKey() requestKey?: string,
  ): Promise<object> {
    const request = { ...m, runId: m.run_id, modelId: m.model_id, runLink: m.run_link, requestKey };
    const created = await this.db.transaction((tx) => versions.createModelVersion(tx, request));
    return { model_version: versionToWire(created) };
  }

  @Route('GET', 'get')
  async get(@Message(byId) m: z.output<typeof byId>): Promise<object> {
    return { model_version: versionToWire(await getModelVersion(this.db, m.name, m.version)) };
  }

  @Route('GET', 'get-download-uri')
  async downloadUri(@Message(byId) m: z.output<typeof byId>): Promise<object> {
    return { artifact_uri: (await getModelVersion(this.db, m.name, m.version)).storageLocation };
  }

  @Route('PATCH', 'update')
  update(@Message(update) m: z.output<typeof update>): Promise<object> {
    return this.versionAfter(m, (tx) => versions.describeVersion(tx, m, m.description));
  }

  @Route('POST', 'transition-stage')
  transition(@Message(transition) m: z.output<typeof transition>): Promise<object> {
    return this.versionAfter(m, (tx) =>
      versions.setStage(tx, m, m.stage, m.archive_existing_versions),
    );
  }

  @Route('DELETE', 'delete')
  delete(@Message(byId) m: z.output<typeof byId>): Promise<void> {
    return this.db.transaction((tx) => versions.deleteVersion(tx, m));
  }

  @Route('POST', 'set-tag')
  setTag(@Message(setTag) m: z.output<typeof setTag>): Promise<void> {
    return this.db.transaction((tx) => versions.setVersionTag(tx, m, m));
  }

  @Route('DELETE', 'delete-tag')
  deleteTag(@Message(deleteTag) m: z.output<typeof deleteTag>): Promise<void> {
    return this.db.transaction((tx) => versions.deleteVersionTag(tx, m, m.key));
  }

  private versionAfter(
    { name, version }: versions.VersionId,
    change: (tx: Transaction) => Promise<void>,
  ): Promise<object> {
    return this.db.transaction(async (tx) => {
      await change(tx);
      return { model_version: versionToWire(await getModelVersion(tx, name, version)) };
    });
  }
}
