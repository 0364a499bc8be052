import { Module } from '@nestjs/common';
import { ServerInfoController } from '../mlflow/server-info.controller.ts';
import { ExperimentsController } from './experiments.controller.ts';
import { GroupCommit } from './group-commit.ts';
import { RunsController } from './runs.controller.ts';

@Module({
  controllers: [ServerInfoController, ExperimentsController, RunsController],
  providers: [GroupCommit],
  exports: [GroupCommit],
})
export class TrackingModule {}
