import { Injectable } from '@nestjs/common';
import {
  codeOf,
  type LaunchStudy,
  openStudySchema,
  parseInput,
  runStudySchema,
  type StudyView,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import type { SearchOptions } from '@tunery/search';
import { StudiesRepository } from './studies.repository.ts';
import { StudiesService } from './studies.service.ts';
import { TrialsService } from './trials.service.ts';

/** Plans and starts a recommender study on the server, for callers that do not hold the data. */
@Injectable()
export class Launcher {
  constructor(
    private readonly studies: StudiesService,
    private readonly trials: TrialsService,
    private readonly studyRows: StudiesRepository,
  ) {}

  /** The newest study that registered a version of this model. */
  latestStudyOf(model: string): Promise<string | undefined> {
    return this.studyRows.latestOf(model);
  }

  /** `data` must already be stored. */
  async launch(
    data: Dataset,
    { warmStart: earlier, ...request }: Omit<LaunchStudy, 'dataset'>,
  ): Promise<StudyView> {
    const { planFor, runRequestOf } = await import('@tunery/remote');
    const warmStart = earlier ? (await this.trials.changes(earlier)).trials : undefined;
    const options = { ...request, split: request.split as SearchOptions['split'], warmStart };
    const run = parseInput(runStudySchema, runRequestOf(options), 'option');
    const { study: name, experiment } = request;
    const stored = await this.studies.get(name).catch((error: unknown) => {
      if (codeOf(error) !== 'NOT_FOUND') throw error;
    });
    const { plan, settings } = await planFor(data, options, stored ?? undefined);
    await this.studies.open(
      parseInput(openStudySchema, { name, experiment, plan, ...settings }, 'option'),
    );
    return this.studies.run(name, run);
  }
}
