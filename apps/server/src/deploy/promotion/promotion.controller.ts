import { Body, Controller, Get, Param, Post, Query } from '@nestjs/common';
import { type AliasMove, aliasSchema, type JobView, promoteSchema } from '@tunery/contracts';
import { z } from 'zod';
import { RequestKey } from '../../mlflow/protocol/route.ts';
import { AliasesService } from '../../mlflow/registry/aliases.service.ts';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { PromotionService } from './promotion.service.ts';

@Controller('api/v1/models/:name')
@Access(WRITERS_CHANGE)
@Audited()
export class PromotionController {
  constructor(
    private readonly promotion: PromotionService,
    private readonly aliases: AliasesService,
  ) {}

  @Post('promote')
  promote(
    @Param('name') name: string,
    @Body({ schema: promoteSchema }) body: z.output<typeof promoteSchema>,
  ): Promise<JobView> {
    return this.promotion.promote(name, body);
  }

  @Post('rollback')
  rollback(
    @Param('name') name: string,
    @Body({ schema: z.strictObject({ alias: aliasSchema }) }) body: { alias: string },
    @RequestKey() key?: string,
  ): Promise<AliasMove> {
    return this.aliases.rollback(name, body.alias, key);
  }

  @Get('history')
  async history(
    @Param('name') name: string,
    @Query('alias', { schema: z.string().optional() }) alias?: string,
  ): Promise<{ moves: AliasMove[] }> {
    return { moves: await this.aliases.history(name, alias) };
  }
}
