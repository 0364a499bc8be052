import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { TrackingModule } from '../../mlflow/tracking/tracking.module.ts';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { DatasetsModule } from '../datasets/datasets.module.ts';
import { JobsModule } from '../jobs/jobs.module.ts';
import { QueueModule } from '../queue/queue.module.ts';
import { AskTellService } from './ask-tell.service.ts';
import { ConclusionService } from './conclusion.service.ts';
import { Dispatcher } from './dispatcher.ts';
import { Launcher } from './launcher.ts';
import { Sampler } from './sampler.ts';
import { StudiesController } from './studies.controller.ts';
import { StudiesRepository } from './studies.repository.ts';
import { StudiesService } from './studies.service.ts';
import { StudyOpener } from './study-opener.ts';
import { TrialBatches } from './trial-batches.ts';
import { TrialsController } from './trials.controller.ts';
import { TrialsRepository } from './trials.repository.ts';
import { TrialsService } from './trials.service.ts';

@Module({
  imports: [HelpersModule, TrackingModule, RegistryModule, QueueModule, JobsModule, DatasetsModule],
  controllers: [StudiesController, TrialsController],
  providers: [
    Dispatcher,
    TrialBatches,
    StudiesService,
    TrialsService,
    AskTellService,
    Sampler,
    Launcher,
    StudyOpener,
    ConclusionService,
    StudiesRepository,
    TrialsRepository,
  ],
  exports: [ConclusionService, StudiesService, TrialsService, Launcher],
})
export class StudiesModule {}
