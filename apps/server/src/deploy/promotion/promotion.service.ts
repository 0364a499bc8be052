import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { InputError, type JobView, type promoteSchema, type Verdict } from '@tunery/contracts';
import { z } from 'zod';
import { AliasesService } from '../../mlflow/registry/aliases.service.ts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import type { Transaction } from '../../platform/database/database.ts';
import { JobsService } from '../../tuning/jobs/jobs.service.ts';

const PROMOTE = 'promote';

/** The gate: an alias moves to a version only if that compares well with its holder. */
@Injectable()
export class PromotionService {
  constructor(
    private readonly jobs: JobsService,
    private readonly versions: VersionFinder,
    private readonly aliases: AliasesService,
  ) {
    jobs.onEnd(PROMOTE, (tx, job) => this.applyVerdict(tx, job));
  }

  /** Has a worker compare a version with the alias's holder. The job's result is the verdict. */
  async promote(
    name: string,
    { id = randomUUID(), ...request }: z.output<typeof promoteSchema>,
  ): Promise<JobView> {
    const { tags } = await this.versions.byNumber(name, request.version);
    const holder = await this.aliases.holder(name, request.alias);
    const dataset = request.test ?? tags['tunery.dataset'];
    if (!dataset)
      throw new InputError(
        `Version ${request.version} of ${name} records no dataset. Give test data with --test.`,
      );
    const options = { ...request, model: name, holder };
    return this.jobs.create({
      id,
      kind: PROMOTE,
      dataset,
      options,
      experiment: 'promotions',
      tags: { 'tunery.model': name },
    });
  }

  /** Acts on a worker's verdict, unless the alias has moved while it was comparing. */
  private async applyVerdict(tx: Transaction, job: JobView): Promise<JobView['result']> {
    await this.jobs.endRun(tx, job);
    if (job.state !== 'complete') return job.result;
    const { model: name, alias } = job.options as { model: string; alias: string };
    let verdict = job.result as Verdict;
    const holder = await this.aliases.holder(name, alias, tx);
    if (holder !== verdict.holder) {
      verdict = {
        ...verdict,
        promoted: false,
        reason: 'The alias moved during the comparison. Promote again.',
      };
    }
    const { version } = verdict;
    if (verdict.promoted)
      await this.aliases.set({ name, alias, version }, { cause: 'promote', verdict }, tx);
    else await this.aliases.noteRefusal(tx, name, { alias, version, previous: holder, verdict });
    return verdict;
  }
}
