import { Module } from '@nestjs/common';
import { TrackingModule } from '../../mlflow/tracking/tracking.module.ts';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { DatasetsModule } from '../datasets/datasets.module.ts';
import { QueueModule } from '../queue/queue.module.ts';
import { JobsController } from './jobs.controller.ts';
import { JobsRepository } from './jobs.repository.ts';
import { JobsService } from './jobs.service.ts';
import { LargeJobs } from './large-jobs.ts';
import { JobResults } from './results.service.ts';

@Module({
  imports: [HelpersModule, TrackingModule, DatasetsModule, QueueModule],
  controllers: [JobsController],
  providers: [LargeJobs, JobResults, JobsService, JobsRepository],
  exports: [JobsService],
})
export class JobsModule {}
