import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { TrackingModule } from '../../mlflow/tracking/tracking.module.ts';
import { OutboxModule } from '../../platform/outbox/outbox.module.ts';
import { QueueModule } from '../../tuning/queue/queue.module.ts';
import { HistoriesModule } from '../events/histories.module.ts';
import { Retention } from '../events/retention.ts';
import { ServingModule } from '../serving/serving.module.ts';
import { ImpressionsModule } from './impressions.module.ts';
import { Referee } from './referee.ts';
import { RolloutRun } from './rollout-run.ts';
import { RolloutsController } from './rollouts.controller.ts';
import { RolloutsService } from './rollouts.service.ts';

@Module({
  imports: [
    OutboxModule,
    TrackingModule,
    RegistryModule,
    QueueModule,
    ServingModule,
    HistoriesModule,
    ImpressionsModule,
  ],
  controllers: [RolloutsController],
  providers: [RolloutsService, RolloutRun, Referee, Retention],
  exports: [RolloutsService],
})
export class RolloutsModule {}
