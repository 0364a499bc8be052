import { Body, Controller, Delete, Get, Param, Post } from '@nestjs/common';
import {
  newScheduleSchema,
  type Schedule,
  type ScheduleRun,
  type ScheduleView,
} from '@tunery/contracts';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access, WRITERS_CHANGE } from '../../platform/access/policy.ts';
import { BodyLimit, TABLES_BODY } from '../../platform/http/body-limit.ts';
import { SchedulesService } from './schedules.service.ts';

@Controller('api/v1/schedules')
@Access(WRITERS_CHANGE)
@Audited()
export class SchedulesController {
  constructor(private readonly schedules: SchedulesService) {}

  @Get()
  async list(): Promise<{ schedules: ScheduleView[] }> {
    return { schedules: await this.schedules.list() };
  }

  @Post()
  @BodyLimit(TABLES_BODY)
  put(@Body({ schema: newScheduleSchema }) body: Schedule): Promise<ScheduleView> {
    return this.schedules.put(body);
  }

  @Get(':name')
  get(@Param('name') name: string): Promise<ScheduleView> {
    return this.schedules.get(name);
  }

  @Post(':name/run')
  run(@Param('name') name: string): Promise<ScheduleRun> {
    return this.schedules.runNow(name);
  }

  @Delete(':name')
  async delete(@Param('name') name: string): Promise<object> {
    await this.schedules.delete(name);
    return {};
  }
}
