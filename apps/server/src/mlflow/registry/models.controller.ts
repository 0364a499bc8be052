import { z } from 'zod';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { notImplemented } from '../../platform/http/http-error.ts';
import { list, numericId, pair, pairs, required } from '../protocol/fields.ts';
import { nonEmpty } from '../protocol/pairs.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { deleteAlias, setAlias } from './aliases.ts';
import { getLatestVersions, getVersionByAlias } from './lookup.ts';
import * as models from './models.ts';
import { modelToWire, PROMPT_TAG, versionToWire } from './rows.ts';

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
export class ModelsController {
  constructor(private readonly db: Database) {}

  @Route('POST', 'create')
  create(@Message(create) m: z.output<typeof create>): Promise<object> {
    if (m.tags.some(({ key, value }) => key === PROMPT_TAG && value === 'true')) {
      throw notImplemented("Tunery does not implement MLflow's prompts.");
    }
    return this.modelAfter(m.name, (tx) => models.createRegisteredModel(tx, m));
  }

  @Route('GET', 'get')
  async get(@Message(named) m: z.output<typeof named>): Promise<object> {
    return { registered_model: modelToWire(await models.getRegisteredModel(this.db, m.name)) };
  }

  @Route('PATCH', 'update')
  update(@Message(update) m: z.output<typeof update>): Promise<object> {
    return this.modelAfter(m.name, (tx) => models.describeModel(tx, m.name, m.description));
  }

  @Route('POST', 'rename')
  rename(@Message(rename) m: z.output<typeof rename>): Promise<object> {
    return this.modelAfter(m.new_name, (tx) => models.renameModel(tx, m.name, m.new_name));
  }

  @Route('DELETE', 'delete')
  delete(@Message(named) m: z.output<typeof named>): Promise<void> {
    return this.db.transaction((tx) => models.deleteModel(tx, m.name));
  }

  @Route('POST', 'get-latest-versions')
  async latest(@Message(latest) m: z.output<typeof latest>): Promise<object> {
    const versions = await getLatestVersions(this.db, m.name, m.stages);
    return { model_versions: nonEmpty(versions.map(versionToWire)) };
  }

  @Route('GET', 'get-latest-versions')
  latestByGet(@Message(latest) m: z.output<typeof latest>): Promise<object> {
    return this.latest(m);
  }

  @Route('POST', 'set-tag')
  setTag(@Message(setTag) m: z.output<typeof setTag>): Promise<void> {
    return this.db.transaction((tx) => models.setModelTag(tx, m.name, m));
  }

  @Route('DELETE', 'delete-tag')
  deleteTag(@Message(deleteTag) m: z.output<typeof deleteTag>): Promise<void> {
    return this.db.transaction((tx) => models.deleteModelTag(tx, m.name, m.key));
  }

  @Route('POST', 'alias')
  setAlias(@Message(newAlias) m: z.output<typeof newAlias>): Promise<void> {
    return this.db.transaction((tx) => setAlias(tx, m.name, m.alias, m.version));
  }

  @Route('GET', 'alias')
  async getAlias(@Message(alias) m: z.output<typeof alias>): Promise<object> {
    return { model_version: versionToWire(await getVersionByAlias(this.db, m.name, m.alias)) };
  }

  @Route('DELETE', 'alias')
  deleteAlias(@Message(alias) m: z.output<typeof alias>): Promise<void> {
    return this.db.transaction((tx) => deleteAlias(tx, m.name, m.alias));
  }

  private modelAfter(name: string, change: (tx: Transaction) => Promise<void>): Promise<object> {
    return this.db.transaction(async (tx) => {
      await change(tx);
      return { registered_model: modelToWire(await models.getRegisteredModel(tx, name)) };
    });
  }
}
