import { Injectable } from '@nestjs/common';
import { codeOf, InputError, NotFoundError } from '@tunery/contracts';
import { Database, type Queryable } from '../../platform/database/database.ts';
import { newId, randomName } from '../protocol/ids.ts';
import { checkLength } from '../protocol/limits.ts';
import { type Pair, toRecord } from '../protocol/pairs.ts';
import { ExperimentsService } from './experiments.service.ts';
import { LoggedModelEntity } from './logged-model.entity.ts';
import { LoggedModelsRepository, type ModelPoint } from './logged-models.repository.ts';

interface NewLoggedModel {
  experimentId: string;
  /** If this model already exists, nothing is written. */
  id?: string;
  name?: string;
  modelType?: string;
  sourceRunId?: string;
  params?: Pair[];
  tags?: Pair[];
}

/** As in MLflow, a deleted model cannot be read but still takes writes. */
@Injectable()
export class LoggedModelsService {
  constructor(
    private readonly models: LoggedModelsRepository,
    private readonly experiments: ExperimentsService,
    private readonly database: Database,
  ) {}

  async create(model: NewLoggedModel): Promise<string> {
    const { id = `m-${newId()}`, modelType = '', sourceRunId = '' } = model;
    const name = model.name || randomName();
    if (/[/:.%"']/.test(name)) {
      throw new InputError(
        `Invalid model name ${JSON.stringify(name)}: leave out / : . % " and '.`,
      );
    }
    checkLength('A model name', name, 500);
    checkLength('A model type', modelType, 500);
    checkLength('A run id', sourceRunId, 32);
    const { id: experimentId, artifactLocation } = await this.experiments.getActive(
      model.experimentId,
    );
    const artifactUri = artifactLocation.replace(/\/*(\?.*)?$/, `/models/${id}/artifacts$1`);
    const [params, tags] = [checked(model.params), checked(model.tags)];
    await this.models.insert({
      id,
      experimentId,
      name,
      artifactUri,
      modelType,
      sourceRunId,
      params,
      tags,
    });
    return id;
  }

  /** In a transaction, the model then stays as it is until the end. */
  async get(id: string, db?: Queryable): Promise<LoggedModelEntity> {
    const model = await this.models.find(id, db);
    return found(id, model?.deletedAt === null && model);
  }

  async getJson(id: string, evenDeleted: boolean): Promise<string> {
    return found(id, await this.models.findJson(id, evenDeleted));
  }

  async finalize(id: string, status: string): Promise<void> {
    found(id, await this.models.setStatus(id, status));
  }

  async delete(id: string): Promise<void> {
    found(id, await this.models.markDeleted(id));
  }

  async setTags(id: string, tags: Pair[], db?: Queryable): Promise<void> {
    found(id, await this.models.change(id, 'tags', { set: checked(tags) }, db));
  }

  async deleteTag(id: string, key: string): Promise<void> {
    const { tags } = found(id, await this.models.find(id));
    if (!Object.hasOwn(tags, key))
      throw new NotFoundError(`No tag with key '${key}' found for model with ID '${id}'.`);
    await this.models.change(id, 'tags', { remove: key });
  }

  /** As for a run, a param may be repeated but not changed. */
  logParams(id: string, params: Pair[]): Promise<void> {
    return this.database.transaction(async (tx) => {
      const stored = new Map(Object.entries(found(id, await this.models.find(id, tx)).params));
      for (const { key, value } of params) {
        if ((stored.get(key) ?? value) !== value) {
          throw new InputError(`Changing param values is not allowed: "${key}" is already logged.`);
        }
        stored.set(key, value);
      }
      await this.models.change(id, 'params', { set: checked(params) }, tx);
    });
  }

  async writePoints(points: ModelPoint[], db?: Queryable): Promise<void> {
    for (const point of points) {
      checkLength('A dataset name', point.dataset_name, 500);
      checkLength('A dataset digest', point.dataset_digest, 36);
    }
    try {
      await this.models.insertPoints(points, db);
    } catch (error) {
      if (codeOf(error) !== '23503') throw error;
      const ids = [...new Set(points.map((point) => point.model_id))].join(', ');
      throw new NotFoundError(`A metric names a logged model that does not exist, among ${ids}.`);
    }
  }
}

function found<T>(id: string, result: T | false | null | undefined): T {
  if (!result) throw new NotFoundError(`Logged model with ID '${id}' not found.`);
  return result;
}

function checked(pairs: Pair[] = []): Record<string, string> {
  for (const { key } of pairs) checkLength('A key', key, 255);
  return toRecord(pairs);
}
