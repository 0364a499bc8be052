import { Body, Controller, Get, Header, Param, Post, Put, Query } from '@nestjs/common';
import {
  askSchema,
  type ClaimRequest,
  claimSchema,
  enqueueSchema,
  reportSchema,
  tellSchema,
  type TrialChanges,
  type TrialRecord,
  type TrialWrite,
  trialWriteSchema,
} from '@tunery/contracts';
import { parameterImportance } from '@tunery/tuning';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { Direct } from '../../platform/http/direct.ts';
import { Internal } from '../../platform/http/internal.ts';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { type Asked, AskTellService } from './ask-tell.service.ts';
import { getStudy } from './study-rows.ts';
import { trialChanges } from './trial-rows.ts';
import { TrialsService } from './trials.service.ts';

const trialNumber = new ZodPipe(z.coerce.number().pipe(z.int32().min(0)));
const revision = new ZodPipe(z.coerce.number().pipe(z.int().min(0)).default(0));

@Controller('api/v1/studies/:name')
export class TrialsController {
  constructor(
    private readonly trials: TrialsService,
    private readonly askTell: AskTellService,
    private readonly database: Database,
  ) {}

  @Get('trials')
  async list(
    @Param('name') name: string,
    @Query('since', revision) since: number,
  ): Promise<TrialChanges> {
    return trialChanges(this.database, await getStudy(this.database, name), since);
  }

  @Get('importance')
  async importance(@Param('name') name: string): Promise<{ importance: Record<string, number> }> {
    const study = await getStudy(this.database, name);
    const { trials } = await trialChanges(this.database, study, 0);
    return { importance: parameterImportance(trials, study.settings.directions) };
  }

  @Post('trials')
  enqueue(
    @Param('name') name: string,
    @Body(new ZodPipe(enqueueSchema)) body: z.output<typeof enqueueSchema>,
  ): Promise<TrialRecord> {
    return this.trials.enqueue(name, body.params, body.attributes);
  }

  @Post('claim')
  @Header('content-type', 'application/json')
  @Internal()
  @Direct()
  claim(
    @Param('name') name: string,
    @Body(new ZodPipe(claimSchema)) body: ClaimRequest,
  ): Promise<string> {
    return this.trials.claim(name, body);
  }

  @Put('trials/:number')
  @Header('content-type', 'application/json')
  @Internal()
  @Direct()
  write(
    @Param('name') name: string,
    @Param('number', trialNumber) number: number,
    @Body(new ZodPipe(trialWriteSchema)) body: TrialWrite,
  ): Promise<string> {
    return this.trials.write(name, number, body);
  }

  @Post('ask')
  ask(
    @Param('name') name: string,
    @Body(new ZodPipe(askSchema.prefault({}))) body: z.output<typeof askSchema>,
  ): Promise<Asked> {
    return this.askTell.ask(name, body);
  }

  @Post('trials/:number/report')
  report(
    @Param('name') name: string,
    @Param('number', trialNumber) number: number,
    @Body(new ZodPipe(reportSchema)) body: z.output<typeof reportSchema>,
  ): Promise<{ prune: boolean }> {
    return this.askTell.report(name, number, body);
  }

  @Post('trials/:number/tell')
  tell(
    @Param('name') name: string,
    @Param('number', trialNumber) number: number,
    @Body(new ZodPipe(tellSchema)) body: z.output<typeof tellSchema>,
  ): Promise<TrialRecord> {
    return this.askTell.tell(name, number, body);
  }
}
