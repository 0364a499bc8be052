import {
  Body,
  Controller,
  Delete,
  Get,
  Param,
  Post,
  Put,
  Query,
  StreamableFile,
} from '@nestjs/common';
import { type JobView, type JobWrite, jobWriteSchema, submitJobSchema } from '@tunery/contracts';
import { z } from 'zod';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { BodyLimit, JOB_BODY, TABLES_BODY } from '../../platform/http/body-limit.ts';
import { LargeBody } from '../../platform/http/body.ts';
import { CallerGone } from '../../platform/http/caller-gone.ts';
import { Internal } from '../../platform/http/internal.ts';
import { JobsService } from './jobs.service.ts';
import { LargeJobs } from './large-jobs.ts';
import { JobResults, resultsQuery } from './results.service.ts';

const uuid = z.uuid();

@Controller('api/v1/jobs')
@Access(WRITERS_CHANGE)
export class JobsController {
  constructor(
    private readonly jobs: JobsService,
    private readonly large: LargeJobs,
    private readonly results: JobResults,
  ) {}

  @Get()
  async list(): Promise<{ jobs: JobView[] }> {
    return { jobs: await this.jobs.list() };
  }

  @Post()
  @BodyLimit(JOB_BODY)
  submit(
    @Body({ schema: submitJobSchema }) body: z.output<typeof submitJobSchema> | LargeBody,
  ): Promise<JobView> {
    return body instanceof LargeBody ? this.large.submit(body) : this.jobs.submit(body);
  }

  @Get(':id')
  get(@Param('id', { schema: uuid }) id: string): Promise<JobView> {
    return this.jobs.watch(id);
  }

  @Get(':id/results')
  download(
    @Param('id', { schema: uuid }) id: string,
    @Query({ schema: resultsQuery }) query: z.output<typeof resultsQuery>,
    @CallerGone() signal: AbortSignal,
  ): Promise<StreamableFile> {
    return this.results.download(id, query, signal);
  }

  @Put(':id')
  @BodyLimit(TABLES_BODY)
  @Access(['worker'])
  @Internal()
  write(
    @Param('id', { schema: uuid }) id: string,
    @Body({ schema: jobWriteSchema }) body: JobWrite,
  ): Promise<JobView> {
    return this.jobs.write(id, body);
  }

  @Delete(':id')
  async delete(@Param('id', { schema: uuid }) id: string): Promise<object> {
    await this.jobs.delete(id);
    return {};
  }

  @Post(':id/cancel')
  cancel(@Param('id', { schema: uuid }) id: string): Promise<JobView> {
    return this.jobs.cancel(id);
  }
}
