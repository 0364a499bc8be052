import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Body, Controller, Get, Param, Post, Res } from '@nestjs/common';
import { InputError, type JobView, modelNameSchema, type StudyEvent } from '@tunery/contracts';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { Database, type Transaction } from '../platform/database/database.ts';
import { Internal } from '../platform/http/internal.ts';
import { ZodPipe } from '../platform/http/zod.pipe.ts';
import { endRun, JobsService } from '../tuning/jobs/jobs.service.ts';
import { ensureRegisteredModel } from '../mlflow/registry/models.ts';
import { checkModelName } from '../mlflow/registry/rows.ts';
import { createModelVersion } from '../mlflow/registry/versions.ts';
import { getStudy, viewOfStudy } from '../tuning/studies/study-rows.ts';
import { trialChanges } from '../tuning/studies/trial-rows.ts';

const REGISTER = 'register';
const POLL_MS = 400;
const registerSchema = z.strictObject({ trial: z.int().min(0), model: modelNameSchema });

async function registerRefit(tx: Transaction, job: JobView): Promise<JobView['result']> {
  await endRun(tx, job);
  if (job.state !== 'complete') return job.result;
  const { model: name, tags } = job.options as { model: string; tags: Record<string, string> };
  const { modelUri: source } = job.result as { modelUri: string };
  await ensureRegisteredModel(tx, name);
  const request = { name, source, tags, runId: job.runId, requestKey: source };
  return { name, version: (await createModelVersion(tx, request)).version };
}

@Controller('api/v1/dashboard')
@Internal()
export class StudyController {
  constructor(
    private readonly database: Database,
    private readonly jobs: JobsService,
  ) {
    jobs.onEnd(REGISTER, registerRefit);
  }

  /** The whole study first, then what changes. Reads the tables, so any server can answer. */
  @Get('studies/:name/events')
  async events(@Param('name') name: string, @Res() reply: FastifyReply): Promise<void> {
    const { database } = this;
    await getStudy(database, name);
    async function* changes(): AsyncIterable<string> {
      let [since, last] = [0, ''];
      while (!reply.raw.destroyed && reply.server.server.listening) {
        const row = await getStudy(database, name);
        const { revision, trials } = await trialChanges(database, row, since);
        const event: StudyEvent = { study: viewOfStudy(row), trials };
        const seen = JSON.stringify(event.study);
        // A comment keeps proxies from closing a quiet stream.
        yield seen !== last || trials.length > 0 ? `data: ${JSON.stringify(event)}\n\n` : ':\n\n';
        [since, last] = [revision, seen];
        await sleep(POLL_MS, undefined, { ref: false });
      }
    }
    await reply
      .headers({ 'content-type': 'text/event-stream', 'cache-control': 'no-store' })
      .send(Readable.from(changes(), { objectMode: false }));
  }

  /** Has a worker fit a trial's setting on all the data. The job's result names the version. */
  @Post('studies/:name/register')
  async register(
    @Param('name') name: string,
    @Body(new ZodPipe(registerSchema)) { trial, model }: z.output<typeof registerSchema>,
  ): Promise<JobView> {
    checkModelName(model);
    const study = await getStudy(this.database, name);
    const { plan, settings } = study;
    const { trials } = await trialChanges(this.database, study, 0);
    const record = trials.find(({ number }) => number === trial);
    if (!plan || record?.state !== 'complete')
      throw new InputError('Only a complete trial of a recommender study can be registered.');
    const { algorithm, params } = (await import('@tunery/search')).candidateOf(plan, record);
    const tags = {
      ...study.tags,
      'tunery.algorithm': algorithm,
      'tunery.params': JSON.stringify(params),
      'tunery.metric': plan.metrics[0]!,
      'tunery.trial': String(trial),
    };
    return this.jobs.create({
      kind: REGISTER,
      dataset: plan.dataset,
      options: { setting: { algorithm, params, seed: settings.seed }, model, tags },
      experiment: 'registrations',
      tags,
    });
  }
}
