import { z } from 'zod';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access, READERS } from '../../platform/access/policy.ts';
import { notImplemented } from '../../platform/http/http-error.ts';
import { list, numericId, pair, pairs, required } from '../protocol/fields.ts';
import { nonEmpty } from '../protocol/pairs.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { AliasesService } from './aliases.service.ts';
import { ModelsService } from './models.service.ts';
import { VersionFinder } from './version-finder.ts';
import { modelToWire, PROMPT_TAG, type RegisteredModel, versionToWire } from './views.ts';

const named = z.object({ name: required });
const update = named.extend({ description: z.string().default('') });
const create = update.extend({ tags: pairs });
const rename = named.extend({ new_name: required });
const latest = named.extend({ stages: list(z.string()) });
const setTag = named.extend(pair.shape);
const deleteTag = named.extend({ key: required });
const alias = named.extend({ alias: required });
const newAlias = alias.extend({ version: numericId });

@MlflowController('mlflow/registered-models')
@Audited()
export class ModelsController {
  constructor(
    private readonly models: ModelsService,
    private readonly aliases: AliasesService,
    private readonly finder: VersionFinder,
  ) {}

  @Route('POST', 'create')
  create(@Message(create) m: z.output<typeof create>): Promise<object> {
    if (m.tags.some(({ key, value }) => key === PROMPT_TAG && value === 'true')) {
      throw notImplemented("Tunery does not implement MLflow's prompts.");
    }
    return answer(this.models.create(m));
  }

  @Route('GET', 'get')
  get(@Message(named) m: z.output<typeof named>): Promise<object> {
    return answer(this.models.get(m.name));
  }

  @Route('PATCH', 'update')
  update(@Message(update) m: z.output<typeof update>): Promise<object> {
    return answer(this.models.describe(m.name, m.description));
  }

  @Route('POST', 'rename')
  rename(@Message(rename) m: z.output<typeof rename>): Promise<object> {
    return answer(this.models.rename(m.name, m.new_name));
  }

  @Route('DELETE', 'delete')
  delete(@Message(named) m: z.output<typeof named>): Promise<void> {
    return this.models.delete(m.name);
  }

  @Route('POST', 'get-latest-versions')
  @Access(READERS)
  async latest(@Message(latest) m: z.output<typeof latest>): Promise<object> {
    const versions = await this.finder.latestByStage(m.name, m.stages);
    return { model_versions: nonEmpty(versions.map(versionToWire)) };
  }

  @Route('GET', 'get-latest-versions')
  latestByGet(@Message(latest) m: z.output<typeof latest>): Promise<object> {
    return this.latest(m);
  }

  @Route('POST', 'set-tag')
  setTag(@Message(setTag) m: z.output<typeof setTag>): Promise<void> {
    return this.models.setTag(m.name, m);
  }

  @Route('DELETE', 'delete-tag')
  deleteTag(@Message(deleteTag) m: z.output<typeof deleteTag>): Promise<void> {
    return this.models.deleteTag(m.name, m.key);
  }

  @Route('POST', 'alias')
  setAlias(@Message(newAlias) m: z.output<typeof newAlias>): Promise<void> {
    return this.aliases.set(m);
  }

  @Route('GET', 'alias')
  async getAlias(@Message(alias) m: z.output<typeof alias>): Promise<object> {
    return { model_version: versionToWire(await this.finder.byAlias(m.name, m.alias)) };
  }

  @Route('DELETE', 'alias')
  deleteAlias(@Message(alias) m: z.output<typeof alias>): Promise<void> {
    return this.aliases.delete(m.name, m.alias);
  }
}

async function answer(model: Promise<RegisteredModel>): Promise<object> {
  return { registered_model: modelToWire(await model) };
}
