import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { DatasetsModule } from '../../tuning/datasets/datasets.module.ts';
import { JobsModule } from '../../tuning/jobs/jobs.module.ts';
import { HistoriesModule } from '../events/histories.module.ts';
import { PromotionModule } from '../promotion/promotion.module.ts';
import { ServingModule } from '../serving/serving.module.ts';
import { RefreshController } from './refresh.controller.ts';
import { RefreshService } from './refresh.service.ts';

@Module({
  imports: [
    RegistryModule,
    DatasetsModule,
    JobsModule,
    ServingModule,
    HistoriesModule,
    PromotionModule,
  ],
  controllers: [RefreshController],
  providers: [RefreshService],
  exports: [RefreshService],
})
export class RefreshModule {}
