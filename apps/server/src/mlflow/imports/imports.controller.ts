import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { BodyLimit, IMPORT_BODY } from '../../platform/http/body-limit.ts';
import { Internal } from '../../platform/http/internal.ts';
import { Message, Route } from '../protocol/route.ts';
import { LoggedModelsService } from '../tracking/logged-models.service.ts';
import { ImportsService } from './imports.service.ts';
import * as messages from './messages.ts';

/** What MLflow's own routes cannot do: keep ids, numbers and times. Each is safe to repeat. */
@Controller('api/v1/imports')
@Internal()
@BodyLimit(IMPORT_BODY)
export class ImportsController {
  constructor(
    private readonly imports: ImportsService,
    private readonly loggedModels: LoggedModelsService,
  ) {}

  @Route('POST', 'experiment')
  async experiment(
    @Message(messages.experiment) m: z.output<typeof messages.experiment>,
  ): Promise<object> {
    return { id: await this.imports.experiment(m) };
  }

  @Route('POST', 'run-states')
  runStates(@Message(messages.states) m: z.output<typeof messages.states>): Promise<object> {
    return this.imports.runStates(m.run_ids);
  }

  @Route('POST', 'run')
  async run(@Message(messages.run) m: z.output<typeof messages.run>): Promise<object> {
    return { artifactUri: await this.imports.beginRun(m) };
  }

  @Route('POST', 'run-end')
  runEnd(@Message(messages.runEnd) m: z.output<typeof messages.runEnd>): Promise<void> {
    return this.imports.endRun(m);
  }

  @Route('POST', 'logged-model')
  async loggedModel(
    @Message(messages.loggedModel) m: z.output<typeof messages.loggedModel>,
  ): Promise<object> {
    return { artifactUri: await this.imports.loggedModel(m) };
  }

  @Route('POST', 'logged-model-metrics')
  modelPoints(
    @Message(messages.modelPoints) m: z.output<typeof messages.modelPoints>,
  ): Promise<void> {
    return this.loggedModels.writePoints(m.metrics);
  }

  @Route('POST', 'registered-model')
  async registeredModel(
    @Message(messages.registeredModel) m: z.output<typeof messages.registeredModel>,
  ): Promise<object> {
    return { elsewhere: await this.imports.registeredModel(m) };
  }
}
