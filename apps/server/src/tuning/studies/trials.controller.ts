import { Body, Controller, Get, Header, Param, Post, Put, Query } from '@nestjs/common';
import {
  askSchema,
  type ClaimRequest,
  claimSchema,
  enqueueSchema,
  type Params,
  renewSchema,
  reportSchema,
  suggestSchema,
  tellSchema,
  type TrialChanges,
  type TrialRecord,
  type TrialWrite,
  trialWriteSchema,
} from '@tunery/contracts';
import { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { BodyLimit, TABLES_BODY } from '../../platform/http/body-limit.ts';
import { Direct } from '../../platform/http/direct.ts';
import { Internal } from '../../platform/http/internal.ts';
import { type Asked, AskTellService } from './ask-tell.service.ts';
import { TrialsService } from './trials.service.ts';

const trialNumber = z.coerce.number().pipe(z.int32().min(0));
const revision = z.coerce.number().pipe(z.int().min(0)).default(0);

@Controller('api/v1/studies/:name')
@Access(WRITERS_CHANGE)
export class TrialsController {
  constructor(
    private readonly trials: TrialsService,
    private readonly askTell: AskTellService,
  ) {}

  @Get('trials')
  list(
    @Param('name') name: string,
    @Query('since', { schema: revision }) since: number,
  ): Promise<TrialChanges> {
    return this.trials.changes(name, since);
  }

  @Get('importance')
  async importance(@Param('name') name: string): Promise<{ importance: Record<string, number> }> {
    return { importance: await this.trials.importance(name) };
  }

  @Post('trials')
  @BodyLimit(TABLES_BODY)
  enqueue(
    @Param('name') name: string,
    @Body({ schema: enqueueSchema }) body: z.output<typeof enqueueSchema>,
  ): Promise<TrialRecord> {
    return this.trials.enqueue(name, body.params, body.attributes);
  }

  @Post('claim')
  @Header('content-type', 'application/json')
  @Access(['worker', 'writer'])
  @Internal()
  @Direct()
  claim(
    @Param('name') name: string,
    @Body({ schema: claimSchema }) body: ClaimRequest,
  ): Promise<string> {
    return this.trials.claim(name, body);
  }

  @Put('trials/:number')
  @BodyLimit(TABLES_BODY)
  @Header('content-type', 'application/json')
  @Access(['worker', 'writer'])
  @Internal()
  @Direct()
  write(
    @Param('name') name: string,
    @Param('number', { schema: trialNumber }) number: number,
    @Body({ schema: trialWriteSchema }) body: TrialWrite,
  ): Promise<string> {
    return this.trials.write(name, number, body);
  }

  @Post('ask')
  @BodyLimit(TABLES_BODY)
  ask(
    @Param('name') name: string,
    @Body({ schema: askSchema.prefault({}) }) body: z.output<typeof askSchema>,
  ): Promise<Asked> {
    return this.askTell.ask(name, body);
  }

  @Post('trials/:number/suggest')
  @BodyLimit(TABLES_BODY)
  suggest(
    @Param('name') name: string,
    @Param('number', { schema: trialNumber }) number: number,
    @Body({ schema: suggestSchema }) body: z.output<typeof suggestSchema>,
  ): Promise<{ params: Params }> {
    return this.askTell.suggest(name, number, body);
  }

  @Post('trials/:number/renew')
  async renew(
    @Param('name') name: string,
    @Param('number', { schema: trialNumber }) number: number,
    @Body({ schema: renewSchema }) body: z.output<typeof renewSchema>,
  ): Promise<object> {
    await this.askTell.renew(name, number, body.lease);
    return {};
  }

  @Post('trials/:number/report')
  report(
    @Param('name') name: string,
    @Param('number', { schema: trialNumber }) number: number,
    @Body({ schema: reportSchema }) body: z.output<typeof reportSchema>,
  ): Promise<{ prune: boolean }> {
    return this.askTell.report(name, number, body);
  }

  @Post('trials/:number/tell')
  tell(
    @Param('name') name: string,
    @Param('number', { schema: trialNumber }) number: number,
    @Body({ schema: tellSchema }) body: z.output<typeof tellSchema>,
  ): Promise<TrialRecord> {
    return this.askTell.tell(name, number, body);
  }
}
