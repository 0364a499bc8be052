import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { JobsModule } from '../../tuning/jobs/jobs.module.ts';
import { StudiesModule } from '../../tuning/studies/studies.module.ts';
import { HooksModule } from '../hooks/hooks.module.ts';
import { RolloutsModule } from '../rollouts/rollouts.module.ts';
import { PromotionController } from './promotion.controller.ts';
import { PromotionService } from './promotion.service.ts';

@Module({
  imports: [RegistryModule, JobsModule, StudiesModule, HooksModule, RolloutsModule],
  controllers: [PromotionController],
  providers: [PromotionService],
  exports: [PromotionService],
})
export class PromotionModule {}
