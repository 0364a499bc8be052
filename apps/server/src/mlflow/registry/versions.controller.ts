import { z } from 'zod';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { numericId, pair, pairs, required } from '../protocol/fields.ts';
import { Message, MlflowController, RequestKey, Route } from '../protocol/route.ts';
import { VersionFinder } from './version-finder.ts';
import { VersionsService } from './versions.service.ts';
import { type ModelVersion, versionToWire } from './views.ts';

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
@Audited()
export class VersionsController {
  constructor(
    private readonly versions: VersionsService,
    private readonly finder: VersionFinder,
  ) {}

  @Route('POST', 'create')
  create(
    @Message(create) m: z.output<typeof create>,
    @RequestKey() requestKey?: string,
  ): Promise<object> {
    const request = { ...m, runId: m.run_id, modelId: m.model_id, runLink: m.run_link, requestKey };
    return answer(this.versions.create(request));
  }

  @Route('GET', 'get')
  get(@Message(byId) m: z.output<typeof byId>): Promise<object> {
    return answer(this.finder.byNumber(m.name, m.version));
  }

  @Route('GET', 'get-download-uri')
  async downloadUri(@Message(byId) m: z.output<typeof byId>): Promise<object> {
    return { artifact_uri: (await this.finder.byNumber(m.name, m.version)).storageLocation };
  }

  @Route('PATCH', 'update')
  update(@Message(update) m: z.output<typeof update>): Promise<object> {
    return answer(this.versions.describe(m, m.description));
  }

  @Route('POST', 'transition-stage')
  transition(@Message(transition) m: z.output<typeof transition>): Promise<object> {
    return answer(this.versions.setStage(m, m.stage, m.archive_existing_versions));
  }

  @Route('DELETE', 'delete')
  delete(@Message(byId) m: z.output<typeof byId>): Promise<void> {
    return this.versions.delete(m);
  }

  @Route('POST', 'set-tag')
  setTag(@Message(setTag) m: z.output<typeof setTag>): Promise<void> {
    return this.versions.setTag(m, m);
  }

  @Route('DELETE', 'delete-tag')
  deleteTag(@Message(deleteTag) m: z.output<typeof deleteTag>): Promise<void> {
    return this.versions.deleteTag(m, m.key);
  }
}

async function answer(version: Promise<ModelVersion>): Promise<object> {
  return { model_version: versionToWire(await version) };
}
