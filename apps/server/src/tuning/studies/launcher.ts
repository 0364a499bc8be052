import { Injectable } from '@nestjs/common';
import { codeOf, type LaunchStudy, type StudyView } from '@tunery/contracts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { DatasetsService } from '../datasets/datasets.service.ts';
import planTask from './plan.task.ts';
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
    private readonly datasets: DatasetsService,
    private readonly helpers: HelpersService,
  ) {}

  /** The newest study that registered a version of this model. */
  latestStudyOf(model: string): Promise<string | undefined> {
    return this.studyRows.latestOf(model);
  }

  async launch({ dataset, test, warmStart: earlier, ...request }: LaunchStudy): Promise<StudyView> {
    const warmStart = earlier ? (await this.trials.changes(earlier)).trials : undefined;
    const stored = await this.studies.get(request.study).catch((error: unknown) => {
      if (codeOf(error) !== 'NOT_FOUND') throw error;
      return undefined;
    });
    const { open, run } = await this.datasets.withFile(dataset, (file) => {
      const plan = (testFile?: string) =>
        this.helpers.run('datasets', planTask, { file, testFile, request, warmStart, stored });
      return test === undefined ? plan() : this.datasets.withFile(test, plan);
    });
    await this.studies.open(open);
    return this.studies.run(request.study, run);
  }
}
