import { Controller, Get, Header, Param, Query } from '@nestjs/common';
import { z } from 'zod';
import { Access, READERS } from '../platform/access/policy.ts';
import { Internal } from '../platform/http/internal.ts';
import type { Cells } from './report-view.task.ts';
import { ResultsService } from './results.service.ts';

const jobId = z.uuid();
const cells = z.record(z.string(), z.string().regex(/^[^\0]*$/));

@Access(READERS)
@Internal()
@Controller('api/v1/dashboard/reports/:job')
export class ReportsController {
  constructor(private readonly results: ResultsService) {}

  @Get()
  @Header('content-type', 'application/json')
  view(@Param('job', { schema: jobId }) id: string): Promise<string> {
    return this.results.ofReport(id, 'results', 'summary');
  }

  @Get('tables/:name')
  @Header('content-type', 'application/json')
  rows(
    @Param('job', { schema: jobId }) id: string,
    @Param('name') name: string,
    @Query({ schema: cells }) wanted: Cells,
  ): Promise<string> {
    return this.results.ofReport(id, name, 'rows', wanted);
  }

  @Get('rollup')
  @Header('content-type', 'application/json')
  rollup(
    @Param('job', { schema: jobId }) id: string,
    @Query({ schema: cells }) wanted: Cells,
  ): Promise<string> {
    return this.results.ofReport(id, 'counts', 'rollup', wanted);
  }
}
