import { Body, Controller, Get, Header, Param, Post, Query } from '@nestjs/common';
import { newRolloutSchema, type Rollout } from '@tunery/contracts';
import { z } from 'zod';
import { RequestKey } from '../../mlflow/protocol/route.ts';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { RolloutsService } from './rollouts.service.ts';

const number = z.coerce.number().int().min(0);
/** The last impression of the page before. */
const pageSchema = z.object({
  user: z.string().default(''),
  time: number.default(0),
  request: z.string().default(''),
});

@Controller('api/v1/rollouts')
@Access(WRITERS_CHANGE)
@Audited()
export class RolloutsController {
  constructor(private readonly rollouts: RolloutsService) {}

  @Get()
  async list(
    @Query('model', { schema: z.string().optional() }) model?: string,
  ): Promise<{ rollouts: Rollout[] }> {
    return { rollouts: await this.rollouts.list(model) };
  }

  @Post()
  start(
    @Body({ schema: newRolloutSchema }) body: z.output<typeof newRolloutSchema>,
    @RequestKey() key?: string,
  ): Promise<Rollout> {
    return this.rollouts.start(body, key);
  }

  @Get(':id')
  get(@Param('id', { schema: number }) id: number): Promise<Rollout> {
    return this.rollouts.get(id);
  }

  @Post(':id/stop')
  stop(@Param('id', { schema: number }) id: number): Promise<Rollout> {
    return this.rollouts.stop(id);
  }

  @Get(':id/impressions')
  @Header('content-type', 'application/json; charset=utf-8')
  impressions(
    @Param('id', { schema: number }) id: number,
    @Query({ schema: pageSchema }) after: z.output<typeof pageSchema>,
  ): Promise<string> {
    return this.rollouts.impressionsOf(id, after);
  }
}
