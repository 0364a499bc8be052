import { Param } from '@nestjs/common';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { enumeration, numericId, pairs } from '../protocol/fields.ts';
import { newId } from '../protocol/ids.ts';
import { Message, MlflowController, RequestKey, Route } from '../protocol/route.ts';
import * as models from './logged-models.ts';

const optional = z.string().optional();
const create = z.object({
  experiment_id: numericId,
  name: optional,
  model_type: optional,
  source_run_id: optional,
  params: pairs,
  tags: pairs,
});
export const modelStatus = enumeration([
  'LOGGED_MODEL_PENDING',
  'LOGGED_MODEL_READY',
  'LOGGED_MODEL_UPLOAD_FAILED',
]).transform((status) => status.slice('LOGGED_MODEL_'.length));
const get = z.object({ allow_deleted: optional });
const finalize = z.object({ status: modelStatus });
const setTags = z.object({ tags: pairs });
const logParams = z.object({ params: pairs });

@MlflowController('mlflow/logged-models')
export class LoggedModelsController {
  constructor(private readonly db: Database) {}

  @Route('POST')
  async create(
    @Message(create) m: z.output<typeof create>,
    @RequestKey() key?: string,
  ): Promise<string> {
    const id = await models.createLoggedModel(this.db, {
      ...m,
      id: `m-${newId(key)}`,
      experimentId: m.experiment_id,
      modelType: m.model_type,
      sourceRunId: m.source_run_id,
    });
    return this.get(id, {});
  }

  @Route('GET', ':id')
  async get(@Param('id') id: string, @Message(get) m: z.output<typeof get>): Promise<string> {
    const evenDeleted = m.allow_deleted?.toLowerCase() === 'true';
    return `{"model":${await models.getLoggedModelJson(this.db, id, evenDeleted)}}`;
  }

  @Route('PATCH', ':id')
  async finalize(
    @Param('id') id: string,
    @Message(finalize) m: z.output<typeof finalize>,
  ): Promise<string> {
    await models.finalizeLoggedModel(this.db, id, m.status);
    return this.get(id, { allow_deleted: 'true' });
  }

  @Route('DELETE', ':id')
  delete(@Param('id') id: string): Promise<void> {
    return models.deleteLoggedModel(this.db, id);
  }

  @Route('POST', ':id/params')
  logParams(
    @Param('id') id: string,
    @Message(logParams) m: z.output<typeof logParams>,
  ): Promise<void> {
    return models.logLoggedModelParams(this.db, id, m.params);
  }

  @Route('PATCH', ':id/tags')
  setTags(@Param('id') id: string, @Message(setTags) m: z.output<typeof setTags>): Promise<void> {
    return models.setLoggedModelTags(this.db, id, m.tags);
  }

  @Route('DELETE', ':id/tags/*')
  deleteTag(@Param('id') id: string, @Param('*') key: string): Promise<void> {
    return models.deleteLoggedModelTag(this.db, id, key);
  }
}
