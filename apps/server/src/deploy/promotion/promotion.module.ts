import { Body, Controller, Get, Module, Param, Post, Query } from '@nestjs/common';
import { type AliasMove, aliasSchema, type JobView, promoteSchema } from '@tunery/contracts';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { JobsModule } from '../../tuning/jobs/jobs.module.ts';
import { RequestKey } from '../../mlflow/protocol/route.ts';
import { aliasHistory } from '../../mlflow/registry/alias-history.ts';
import { getRegisteredModel } from '../../mlflow/registry/models.ts';
import { PromotionService } from './promotion.service.ts';

@Controller('api/v1/models/:name')
class PromotionController {
  constructor(
    private readonly promotion: PromotionService,
    private readonly database: Database,
  ) {}

  @Post('promote')
  promote(
    @Param('name') name: string,
    @Body(new ZodPipe(promoteSchema)) body: z.output<typeof promoteSchema>,
  ): Promise<JobView> {
    return this.promotion.promote(name, body);
  }

  @Post('rollback')
  rollback(
    @Param('name') name: string,
    @Body(new ZodPipe(z.strictObject({ alias: aliasSchema }))) body: { alias: string },
    @RequestKey() key?: string,
  ): Promise<AliasMove> {
    return this.promotion.rollback(name, body.alias, key);
  }

  @Get('history')
  async history(
    @Param('name') name: string,
    @Query('alias', new ZodPipe(z.string().optional())) alias?: string,
  ): Promise<{ moves: AliasMove[] }> {
    const { id } = await getRegisteredModel(this.database, name);
    return { moves: await aliasHistory(this.database, id, alias) };
  }
}

@Module({
  imports: [JobsModule],
  controllers: [PromotionController],
  providers: [PromotionService],
  exports: [PromotionService],
})
export class PromotionModule {}
