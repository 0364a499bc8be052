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
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { BodyLimit, TABLES_BODY } from '../../platform/http/body-limit.ts';
import { Launcher } from './launcher.ts';
import { StudiesService } from './studies.service.ts';
import type { OpenStudy } from './study-opener.ts';

const stopSchema = z
  .strictObject({ error: failureSchema.optional().meta({ internal: true }) })
  .default({});
const watching = z.string().optional().meta({ internal: true });

@Controller('api/v1/studies')
@Access(WRITERS_CHANGE)
export class StudiesController {
  constructor(
    private readonly studies: StudiesService,
    private readonly launcher: Launcher,
  ) {}

  @Get()
  async list(): Promise<{ studies: StudyView[] }> {
    return { studies: await this.studies.list() };
  }

  @Post()
  @BodyLimit(TABLES_BODY)
  open(@Body({ schema: openStudySchema }) body: OpenStudy): Promise<StudyView> {
    return this.studies.open(body);
  }

  /** Plans, opens and runs a recommender study on a stored dataset, in one request. */
  @Post('launch')
  @BodyLimit(TABLES_BODY)
  @Audited()
  launch(@Body({ schema: launchStudySchema }) body: LaunchStudy): Promise<StudyView> {
    return this.launcher.launch(body);
  }

  @Get(':name')
  get(
    @Param('name') name: string,
    @Query('watch', { schema: watching }) watch?: string,
  ): Promise<StudyView> {
    return this.studies.get(name, watch === 'true');
  }

  @Post(':name/run')
  @Audited()
  run(
    @Param('name') name: string,
    @Body({ schema: runStudySchema }) body: StudyRun,
  ): Promise<StudyView> {
    return this.studies.run(name, body);
  }

  @Post(':name/stop')
  @Access(['worker', 'writer'])
  stop(
    @Param('name') name: string,
    @Body({ schema: stopSchema }) body: { error?: Failure },
  ): Promise<StudyView> {
    return this.studies.stop(name, body.error);
  }

  @Delete(':name')
  async delete(@Param('name') name: string): Promise<object> {
    await this.studies.delete(name);
    return {};
  }
}
