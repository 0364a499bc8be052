import { Module } from '@nestjs/common';
import { ServerInfoController } from '../protocol/server-info.controller.ts';
import { ExperimentsController } from './experiments.controller.ts';
import { ExperimentsRepository } from './experiments.repository.ts';
import { ExperimentsService } from './experiments.service.ts';
import { GroupCommit } from './group-commit.ts';
import { HistoryController } from './history.controller.ts';
import { HistoryRepository } from './history.repository.ts';
import { LineageController } from './lineage.controller.ts';
import { LineageRepository } from './lineage.repository.ts';
import { LineageService } from './lineage.service.ts';
import { LoggedModelsController } from './logged-models.controller.ts';
import { LoggedModelsRepository } from './logged-models.repository.ts';
import { LoggedModelsService } from './logged-models.service.ts';
import { RunValuesRepository } from './run-values.repository.ts';
import { RunValuesService } from './run-values.service.ts';
import { RunsController } from './runs.controller.ts';
import { RunsRepository } from './runs.repository.ts';
import { RunsService } from './runs.service.ts';

const SERVICES = [ExperimentsService, RunsService, RunValuesService, LoggedModelsService];

@Module({
  controllers: [
    ServerInfoController,
    ExperimentsController,
    RunsController,
    LineageController,
    HistoryController,
    LoggedModelsController,
  ],
  providers: [
    ...SERVICES,
    GroupCommit,
    LineageService,
    ExperimentsRepository,
    RunsRepository,
    RunValuesRepository,
    LoggedModelsRepository,
    LineageRepository,
    HistoryRepository,
  ],
  exports: SERVICES,
})
export class TrackingModule {}
