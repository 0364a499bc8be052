import { Module } from '@nestjs/common';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { DatasetsModule } from '../../tuning/datasets/datasets.module.ts';
import { JobsModule } from '../../tuning/jobs/jobs.module.ts';
import { QueueModule } from '../../tuning/queue/queue.module.ts';
import { StudiesModule } from '../../tuning/studies/studies.module.ts';
import { ConnectionsModule } from '../connections/connections.module.ts';
import { EventsModule } from '../events/events.module.ts';
import { PromotionModule } from '../promotion/promotion.module.ts';
import { RefreshModule } from '../refresh/refresh.module.ts';
import { RolloutsModule } from '../rollouts/rollouts.module.ts';
import { ScheduleRunner } from './schedule-runner.ts';
import { SchedulesController } from './schedules.controller.ts';
import { SchedulesRepository } from './schedules.repository.ts';
import { SchedulesService } from './schedules.service.ts';

@Module({
  imports: [
    HelpersModule,
    QueueModule,
    ConnectionsModule,
    DatasetsModule,
    StudiesModule,
    JobsModule,
    PromotionModule,
    EventsModule,
    RefreshModule,
    RolloutsModule,
  ],
  controllers: [SchedulesController],
  providers: [SchedulesService, SchedulesRepository, ScheduleRunner],
})
export class SchedulesModule {}
