import { Module } from '@nestjs/common';
import { ServerInfoController } from '../protocol/server-info.controller.ts';
import { ExperimentsController } from './experiments.controller.ts';
import { GroupCommit } from './group-commit.ts';
import { HistoryController } from './history.controller.ts';
import { LineageController } from './lineage.controller.ts';
import { LoggedModelsController } from './logged-models.controller.ts';
import { RunsController } from './runs.controller.ts';

@Module({
  controllers: [
    ServerInfoController,
    ExperimentsController,
    RunsController,
    LineageController,
    HistoryController,
    LoggedModelsController,
  ],
  providers: [GroupCommit],
  exports: [GroupCommit],
})
export class TrackingModule {}
