import { Module } from '@nestjs/common';
import { TrackingModule } from '../../mlflow/tracking/tracking.module.ts';
import { DatasetsModule } from '../datasets/datasets.module.ts';
import { QueueModule } from '../queue/queue.module.ts';
import { JobsController } from './jobs.controller.ts';
import { JobsRepository } from './jobs.repository.ts';
import { JobsService } from './jobs.service.ts';

@Module({
  imports: [TrackingModule, DatasetsModule, QueueModule],
  controllers: [JobsController],
  providers: [JobsService, JobsRepository],
  exports: [JobsService],
})
export class JobsModule {}
