import { Body, Controller, Delete, Get, Param, Post, Query } from '@nestjs/common';
import {
  type Failure,
  failureSchema,
  type LaunchStudy,
  launchStudySchema,
  openStudySchema,
  runStudySchema,
  type StudyRun,
  type StudyView,
} from '@tunery/contracts';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { DatasetsService } from '../datasets/datasets.service.ts';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { Launcher } from './launcher.ts';
import type { OpenStudy } from './open-study.ts';
import { StudiesService } from './studies.service.ts';
import { listStudies, viewOfStudy } from './study-rows.ts';

const stopSchema = z
  .strictObject({ error: failureSchema.optional().meta({ internal: true }) })
  .default({});
const watching = new ZodPipe(z.string().optional().meta({ internal: true }));

@Controller('api/v1/studies')
export class StudiesController {
  constructor(
    private readonly studies: StudiesService,
    private readonly launcher: Launcher,
    private readonly datasets: DatasetsService,
    private readonly database: Database,
  ) {}

  @Get()
  async list(): Promise<{ studies: StudyView[] }> {
    return { studies: (await listStudies(this.database)).map(viewOfStudy) };
  }

  @Post()
  open(@Body(new ZodPipe(openStudySchema)) body: OpenStudy): Promise<StudyView> {
    return this.studies.open(body);
  }

  /** Plans, opens and runs a recommender study on a stored dataset, in one request. */
  @Post('launch')
  async launch(
    @Body(new ZodPipe(launchStudySchema)) { dataset, ...options }: LaunchStudy,
  ): Promise<StudyView> {
    return this.launcher.launch(await this.datasets.load(dataset), options);
  }

  @Get(':name')
  get(@Param('name') name: string, @Query('watch', watching) watch?: string): Promise<StudyView> {
    return this.studies.get(name, watch === 'true');
  }

  @Post(':name/run')
  run(
    @Param('name') name: string,
    @Body(new ZodPipe(runStudySchema)) body: StudyRun,
  ): Promise<StudyView> {
    return this.studies.run(name, body);
  }

  @Post(':name/stop')
  stop(
    @Param('name') name: string,
    @Body(new ZodPipe(stopSchema)) body: { error?: Failure },
  ): Promise<StudyView> {
    return this.studies.stop(name, body.error);
  }

  @Delete(':name')
  async delete(@Param('name') name: string): Promise<object> {
    await this.studies.delete(name);
    return {};
  }
}
