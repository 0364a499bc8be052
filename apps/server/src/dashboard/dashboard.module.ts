import { Module } from '@nestjs/common';
import { EventsModule } from '../deploy/events/events.module.ts';
import { CatalogsModule } from '../deploy/catalogs/catalogs.module.ts';
import { HistoriesModule } from '../deploy/events/histories.module.ts';
import { ServingModule } from '../deploy/serving/serving.module.ts';
import { RegistryModule } from '../mlflow/registry/registry.module.ts';
import { HelpersModule } from '../platform/helpers/helpers.module.ts';
import { DatasetsModule } from '../tuning/datasets/datasets.module.ts';
import { JobsModule } from '../tuning/jobs/jobs.module.ts';
import { StudiesModule } from '../tuning/studies/studies.module.ts';
import { ActivityController } from './activity.controller.ts';
import { DashboardRepository } from './dashboard.repository.ts';
import { DataController } from './data.controller.ts';
import { DataService } from './data.service.ts';
import { EvidenceService } from './evidence.service.ts';
import { PlaygroundController } from './playground.controller.ts';
import { PlaygroundService } from './playground.service.ts';
import { PagesController } from './pages.controller.ts';
import { RefitService } from './refit.service.ts';
import { ReportsController } from './reports.controller.ts';
import { ResultsController } from './results.controller.ts';
import { ResultsService } from './results.service.ts';
import { StudyController } from './study.controller.ts';

@Module({
  imports: [
    HelpersModule,
    RegistryModule,
    DatasetsModule,
    JobsModule,
    ServingModule,
    CatalogsModule,
    HistoriesModule,
    EventsModule,
    StudiesModule,
  ],
  controllers: [
    PagesController,
    DataController,
    StudyController,
    ResultsController,
    PlaygroundController,
    ReportsController,
    ActivityController,
  ],
  providers: [
    DataService,
    EvidenceService,
    PlaygroundService,
    RefitService,
    ResultsService,
    DashboardRepository,
  ],
})
export class DashboardModule {}
