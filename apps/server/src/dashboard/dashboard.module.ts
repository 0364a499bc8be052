import { Module } from '@nestjs/common';
import { DatasetsModule } from '../tuning/datasets/datasets.module.ts';
import { JobsModule } from '../tuning/jobs/jobs.module.ts';
import { ServingModule } from '../deploy/serving/serving.module.ts';
import { DataController } from './data.controller.ts';
import { PagesController } from './pages.controller.ts';
import { ReportsController } from './reports.controller.ts';
import { ResultsController } from './results.controller.ts';
import { StudyController } from './study.controller.ts';

@Module({
  imports: [DatasetsModule, JobsModule, ServingModule],
  controllers: [
    PagesController,
    DataController,
    StudyController,
    ResultsController,
    ReportsController,
  ],
})
export class DashboardModule {}
