import { Controller, Get, Header, Param, Query } from '@nestjs/common';
import { z } from 'zod';
import { Access, READERS } from '../platform/access/policy.ts';
import { Internal } from '../platform/http/internal.ts';
import { DashboardRepository } from './dashboard.repository.ts';
import { ResultsService } from './results.service.ts';

@Controller('api/v1/dashboard')
@Access(READERS)
@Internal()
export class ResultsController {
  constructor(
    private readonly summaries: DashboardRepository,
    private readonly results: ResultsService,
  ) {}

  @Get('models/:reference/choices')
  @Header('content-type', 'application/json')
  choices(@Param('reference') reference: string): Promise<string> {
    return this.results.ofModel(reference, 'choices');
  }

  @Get('models/:reference/map')
  @Header('content-type', 'application/json')
  map(@Param('reference') reference: string): Promise<string> {
    return this.results.ofModel(reference, 'map');
  }

  @Get('patterns/:job')
  @Header('content-type', 'application/json')
  patterns(@Param('job', { schema: z.uuid() }) id: string): Promise<string> {
    return this.results.patterns(id);
  }

  @Get('runs/:id/envelope')
  envelope(
    @Param('id') id: string,
    @Query('key', { schema: z.string() }) key: string,
  ): Promise<[number, number | null][]> {
    return this.summaries.envelopeOf(id, key);
  }

  /** The params and metrics that an experiment's runs hold, for the column picker. */
  @Get('experiments/:id/columns')
  columns(@Param('id', { schema: z.string().regex(/^\d{1,18}$/) }) id: string): Promise<string[]> {
    return this.summaries.columnsOf(id);
  }
}
