import { Injectable } from '@nestjs/common';
import {
  type LaunchStudy,
  openStudySchema,
  parseInput,
  runStudySchema,
  type StudyView,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { Database } from '../../platform/database/database.ts';
import type { SearchOptions } from '@tunery/search';
import { StudiesService } from './studies.service.ts';
import { getStudy } from './study-rows.ts';
import { trialChanges } from './trial-rows.ts';

/** Plans and starts a recommender study on the server, for callers that do not hold the data. */
@Injectable()
export class Launcher {
  constructor(
    private readonly database: Database,
    private readonly studies: StudiesService,
  ) {}

  /** The newest study that registered a version of this model. */
  async latestStudyOf(model: string): Promise<string | undefined> {
    const sql = `SELECT name FROM studies WHERE result->'model'->>'name' = $1 ORDER BY updated_at DESC LIMIT 1`;
    return (await this.database.query<{ name: string }>(sql, [model]))[0]?.name;
  }

  /** `data` must already be stored. */
  async launch(
    data: Dataset,
    { warmStart: earlier, ...request }: Omit<LaunchStudy, 'dataset'>,
  ): Promise<StudyView> {
    const { planStudy } = await import('@tunery/search');
    const { runRequestOf } = await import('@tunery/remote');
    const warmStart = earlier
      ? (await trialChanges(this.database, await getStudy(this.database, earlier), 0)).trials
      : undefined;
    const options = { ...request, split: request.split as SearchOptions['split'], warmStart };
    const run = parseInput(runStudySchema, runRequestOf(options), 'option');
    const { plan, settings } = await planStudy(data, options);
    const { study: name, experiment } = request;
    await this.studies.open(
      parseInput(openStudySchema, { name, experiment, plan, ...settings }, 'option'),
    );
    return this.studies.run(name, run);
  }
}
