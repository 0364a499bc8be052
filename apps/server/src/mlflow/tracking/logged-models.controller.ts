import { Param } from '@nestjs/common';
import { z } from 'zod';
import { numericId, pairs } from '../protocol/fields.ts';
import { newId } from '../protocol/ids.ts';
import { Message, MlflowController, RequestKey, Route } from '../protocol/route.ts';
import { LoggedModelsService } from './logged-models.service.ts';
import { modelStatus } from './messages.ts';

const optional = z.string().optional();
const create = z.object({
  experiment_id: numericId,
  name: optional,
  model_type: optional,
  source_run_id: optional,
  params: pairs,
  tags: pairs,
});

const get = z.object({ allow_deleted: optional });
const finalize = z.object({ status: modelStatus });
const setTags = z.object({ tags: pairs });
const logParams = z.object({ params: pairs });

@MlflowController('mlflow/logged-models')
export class LoggedModelsController {
  constructor(private readonly models: LoggedModelsService) {}

  @Route('POST')
  async create(
    @Message(create) m: z.output<typeof create>,
    @RequestKey() key?: string,
  ): Promise<string> {
    const id = await this.models.create({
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
    return `{"model":${await this.models.getJson(id, evenDeleted)}}`;
  }

  @Route('PATCH', ':id')
  async finalize(
    @Param('id') id: string,
    @Message(finalize) m: z.output<typeof finalize>,
  ): Promise<string> {
    await this.models.finalize(id, m.status);
    return this.get(id, { allow_deleted: 'true' });
  }

  @Route('DELETE', ':id')
  delete(@Param('id') id: string): Promise<void> {
    return this.models.delete(id);
  }

  @Route('POST', ':id/params')
  logParams(
    @Param('id') id: string,
    @Message(logParams) m: z.output<typeof logParams>,
  ): Promise<void> {
    return this.models.logParams(id, m.params);
  }

  @Route('PATCH', ':id/tags')
  setTags(@Param('id') id: string, @Message(setTags) m: z.output<typeof setTags>): Promise<void> {
    return this.models.setTags(id, m.tags);
  }

  @Route('DELETE', ':id/tags/*')
  deleteTag(@Param('id') id: string, @Param('*') key: string): Promise<void> {
    return this.models.deleteTag(id, key);
  }
}
