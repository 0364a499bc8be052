import { Controller, Module } from '@nestjs/common';
import type { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { Internal } from '../../platform/http/internal.ts';
import { Message, Route } from '../protocol/route.ts';
import { writeModelPoints } from '../tracking/logged-models.ts';
import * as messages from './messages.ts';
import { importRegisteredModel } from './registry.ts';
import * as tracking from './tracking.ts';

/** What MLflow's own routes cannot do: keep ids, numbers and times. Each is safe to repeat. */
@Controller('api/v1/imports')
@Internal()
class ImportsController {
  constructor(private readonly db: Database) {}

  @Route('POST', 'experiment')
  async experiment(
    @Message(messages.experiment) m: z.output<typeof messages.experiment>,
  ): Promise<object> {
    return { id: await this.db.transaction((tx) => tracking.importExperiment(tx, m)) };
  }

  @Route('POST', 'run-states')
  runStates(@Message(messages.states) m: z.output<typeof messages.states>): Promise<object> {
    return tracking.importedRuns(this.db, m.run_ids);
  }

  @Route('POST', 'run')
  async run(@Message(messages.run) m: z.output<typeof messages.run>): Promise<object> {
    return { artifactUri: await this.db.transaction((tx) => tracking.beginRun(tx, m)) };
  }

  @Route('POST', 'run-end')
  runEnd(@Message(messages.runEnd) m: z.output<typeof messages.runEnd>): Promise<void> {
    return tracking.endRun(this.db, m);
  }

  @Route('POST', 'logged-model')
  async loggedModel(
    @Message(messages.loggedModel) m: z.output<typeof messages.loggedModel>,
  ): Promise<object> {
    return { artifactUri: await tracking.importLoggedModel(this.db, m) };
  }

  @Route('POST', 'logged-model-metrics')
  modelPoints(
    @Message(messages.modelPoints) m: z.output<typeof messages.modelPoints>,
  ): Promise<void> {
    return writeModelPoints(this.db, m.metrics);
  }

  @Route('POST', 'registered-model')
  async registeredModel(
    @Message(messages.registeredModel) m: z.output<typeof messages.registeredModel>,
  ): Promise<object> {
    return { elsewhere: await this.db.transaction((tx) => importRegisteredModel(tx, m)) };
  }
}

@Module({ controllers: [ImportsController] })
export class ImportsModule {}
