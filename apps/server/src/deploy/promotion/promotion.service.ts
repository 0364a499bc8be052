import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  type AliasMove,
  ConflictError,
  InputError,
  type JobView,
  type promoteSchema,
  type Verdict,
} from '@tunery/contracts';
import type { z } from 'zod';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { endRun, JobsService } from '../../tuning/jobs/jobs.service.ts';
import {
  aliasHistory,
  holderOf,
  lastUndoable,
  markUndone,
  noteMove,
  repeatedMove,
} from '../../mlflow/registry/alias-history.ts';
import { setAlias } from '../../mlflow/registry/aliases.ts';
import { getModelVersion } from '../../mlflow/registry/lookup.ts';
import { lockModel } from '../../mlflow/registry/models.ts';

const PROMOTE = 'promote';

/** Acts on a worker's verdict, unless the alias has moved while it was comparing. */
async function applyVerdict(tx: Transaction, job: JobView): Promise<JobView['result']> {
  await endRun(tx, job);
  if (job.state !== 'complete') return job.result;
  const { model: name, alias } = job.options as { model: string; alias: string };
  let verdict = job.result as Verdict;
  const model = await lockModel(tx, name);
  const holder = await holderOf(tx, model, alias);
  if (holder !== verdict.holder) {
    verdict = {
      ...verdict,
      promoted: false,
      reason: 'The alias moved during the comparison. Promote again.',
    };
  }
  if (verdict.promoted)
    await setAlias(tx, name, alias, verdict.version, { cause: 'promote', verdict });
  else
    await noteMove(tx, model, {
      alias,
      cause: 'refuse',
      version: verdict.version,
      previous: holder,
      verdict,
    });
  return verdict;
}

@Injectable()
export class PromotionService {
  constructor(
    private readonly database: Database,
    private readonly jobs: JobsService,
  ) {
    jobs.onEnd(PROMOTE, applyVerdict);
  }

  /** Has a worker compare a version with the alias's holder. The job's result is the verdict. */
  async promote(
    name: string,
    { id = randomUUID(), ...request }: z.output<typeof promoteSchema>,
  ): Promise<JobView> {
    const { tags } = await getModelVersion(this.database, name, request.version);
    const holder = await this.database.transaction(async (tx) =>
      holderOf(tx, await lockModel(tx, name), request.alias),
    );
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

  /** Undoes the alias's latest move that has not been undone, so each call goes one further back. */
  rollback(name: string, alias: string, requestKey: string | undefined): Promise<AliasMove> {
    return this.database.transaction(async (tx) => {
      const model = await lockModel(tx, name);
      const repeated = await repeatedMove(tx, model, requestKey);
      if (repeated) return repeated;
      const last = await lastUndoable(tx, model, alias);
      if (!last?.previous)
        throw new ConflictError(`${name}@${alias} has no earlier version to go back to.`);
      await setAlias(tx, name, alias, last.previous, { cause: 'rollback', requestKey });
      await markUndone(tx, last.id);
      return (await aliasHistory(tx, model, alias))[0]!;
    });
  }
}
