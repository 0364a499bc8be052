import { Module } from '@nestjs/common';
import { DatasetsModule } from '../datasets/datasets.module.ts';
import { JobsModule } from '../jobs/jobs.module.ts';
import { QueueModule } from '../queue/queue.module.ts';
import { AskTellService } from './ask-tell.service.ts';
import { Dispatcher } from './dispatcher.ts';
import { Launcher } from './launcher.ts';
import { StudiesController } from './studies.controller.ts';
import { StudiesService } from './studies.service.ts';
import { TrialBatches } from './trial-batches.ts';
import { TrialsController } from './trials.controller.ts';
import { TrialsService } from './trials.service.ts';

@Module({
  imports: [QueueModule, JobsModule, DatasetsModule],
  controllers: [StudiesController, TrialsController],
  providers: [Dispatcher, TrialBatches, StudiesService, TrialsService, AskTellService, Launcher],
  exports: [Launcher],
})
export class StudiesModule {}
