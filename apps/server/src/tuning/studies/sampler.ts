import { Injectable } from '@nestjs/common';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import samplingTask, {
  type Decision,
  keep,
  KEPT_HISTORIES,
  type Question,
} from './sampling.task.ts';
import type { LockedStudy } from './trial-changes.ts';
import type { TrialRow } from './trial.entity.ts';
import { latestRevision, TrialsRepository } from './trials.repository.ts';

const MAX_SECONDS = 30;

/** A study's sampler and pruner, in a helper process: their cost grows with the space and the history. */
@Injectable()
export class Sampler {
  /** How much of each history the helper has been sent. */
  private readonly revisions = new Map<string, number>();

  constructor(
    private readonly trials: TrialsRepository,
    private readonly helpers: HelpersService,
  ) {}

  async decide(
    { study, tx }: LockedStudy,
    { record: trial, lease }: TrialRow,
    question: Question,
  ): Promise<Decision> {
    const { id, name, settings, runId, epoch } = study;
    const key = `${runId}-${epoch}`;
    const after = async (since: number): Promise<Decision | undefined> => {
      const rows = await this.trials.changedAsText(id, since, tx);
      const news = {
        since,
        revision: latestRevision(rows, since),
        trials: rows.map(({ json }) => json),
      };
      const asked = { key, name, settings, news, trial, lease: lease!, question };
      const decision = await this.helpers.run('sampling', samplingTask, asked, {
        maxSeconds: MAX_SECONDS,
      });
      keep(this.revisions, key, news.revision, KEPT_HISTORIES);
      return decision;
    };
    return (await after(this.revisions.get(key) ?? 0)) ?? (await after(0))!;
  }
}
