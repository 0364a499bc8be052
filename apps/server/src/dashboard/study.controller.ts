import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Body, Controller, Get, Header, Param, Post, Res } from '@nestjs/common';
import {
  type JobView,
  modelNameSchema,
  type StudyEvent,
  type StudyEvidence,
  verdictWords,
} from '@tunery/contracts';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../platform/access/policy.ts';
import { Internal } from '../platform/http/internal.ts';
import { StudiesService } from '../tuning/studies/studies.service.ts';
import { viewOfStudy } from '../tuning/studies/study-view.ts';
import { TrialsService } from '../tuning/studies/trials.service.ts';
import { EvidenceService } from './evidence.service.ts';
import { RefitService } from './refit.service.ts';

const POLL_MS = 400;
const registerSchema = z.strictObject({ trial: z.int().min(0), model: modelNameSchema });

@Controller('api/v1/dashboard')
@Access(WRITERS_CHANGE)
@Internal()
export class StudyController {
  constructor(
    private readonly studies: StudiesService,
    private readonly trials: TrialsService,
    private readonly refits: RefitService,
    private readonly evidence: EvidenceService,
  ) {}

  /** The whole study first, then what changes. Reads the tables, so any server can answer. */
  @Get('studies/:name/events')
  async events(@Param('name') name: string, @Res() reply: FastifyReply): Promise<void> {
    const { studies, trials: history } = this;
    await studies.read(name);
    async function* changes(): AsyncIterable<string> {
      let [since, last] = [0, ''];
      while (!reply.raw.destroyed && reply.server.server.listening) {
        const row = await studies.read(name);
        const { revision, trials } = await history.changes(name, since);
        const words = row.result ? verdictWords(name, row.result) : undefined;
        const event: StudyEvent = { study: viewOfStudy(row), trials, words };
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

  @Get('studies/:name/evidence')
  evidenceOf(@Param('name') name: string): Promise<StudyEvidence> {
    return this.evidence.of(name);
  }

  /** Always a download, since the page has a policy of its own. */
  @Get('studies/:name/report')
  @Header('content-type', 'application/octet-stream')
  @Header('content-disposition', 'attachment')
  report(@Param('name') name: string): Promise<string> {
    return this.evidence.report(name);
  }

  @Post('studies/:name/register')
  register(
    @Param('name') name: string,
    @Body({ schema: registerSchema }) { trial, model }: z.output<typeof registerSchema>,
  ): Promise<JobView> {
    return this.refits.refit(name, trial, model);
  }
}
