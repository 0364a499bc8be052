import { Body, Controller, Get, Param, Post, Put } from '@nestjs/common';
import { type JobView, type JobWrite, jobWriteSchema, submitJobSchema } from '@tunery/contracts';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { Internal } from '../../platform/http/internal.ts';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { listJobs } from './job-rows.ts';
import { JobsService } from './jobs.service.ts';

const uuid = new ZodPipe(z.uuid());

@Controller('api/v1/jobs')
export class JobsController {
  constructor(
    private readonly jobs: JobsService,
    private readonly database: Database,
  ) {}

  @Get()
  async list(): Promise<{ jobs: JobView[] }> {
    return { jobs: await listJobs(this.database) };
  }

  @Post()
  submit(
    @Body(new ZodPipe(submitJobSchema)) body: z.output<typeof submitJobSchema>,
  ): Promise<JobView> {
    return this.jobs.submit(body);
  }

  @Get(':id')
  get(@Param('id', uuid) id: string): Promise<JobView> {
    return this.jobs.get(id);
  }

  @Put(':id')
  @Internal()
  write(
    @Param('id', uuid) id: string,
    @Body(new ZodPipe(jobWriteSchema)) body: JobWrite,
  ): Promise<JobView> {
    return this.jobs.write(id, body);
  }

  @Post(':id/cancel')
  cancel(@Param('id', uuid) id: string): Promise<JobView> {
    return this.jobs.cancel(id);
  }
}
