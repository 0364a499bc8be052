import { Body, Controller, Delete, Get, Module, Param, Post } from '@nestjs/common';
import {
  newScheduleSchema,
  type Schedule,
  type ScheduleRun,
  type ScheduleView,
} from '@tunery/contracts';
import { ConnectionsModule } from '../connections/connections.module.ts';
import { DatasetsModule } from '../../tuning/datasets/datasets.module.ts';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { JobsModule } from '../../tuning/jobs/jobs.module.ts';
import { PromotionModule } from '../promotion/promotion.module.ts';
import { QueueModule } from '../../tuning/queue/queue.module.ts';
import { StudiesModule } from '../../tuning/studies/studies.module.ts';
import { ScheduleRunner } from './schedule-runner.ts';
import { SchedulesService } from './schedules.service.ts';

@Controller('api/v1/schedules')
class SchedulesController {
  constructor(private readonly schedules: SchedulesService) {}

  @Get()
  async list(): Promise<{ schedules: ScheduleView[] }> {
    return { schedules: await this.schedules.list() };
  }

  @Post()
  put(@Body(new ZodPipe(newScheduleSchema)) body: Schedule): Promise<ScheduleView> {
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

@Module({
  imports: [
    QueueModule,
    ConnectionsModule,
    DatasetsModule,
    StudiesModule,
    JobsModule,
    PromotionModule,
  ],
  controllers: [SchedulesController],
  providers: [SchedulesService, ScheduleRunner],
})
export class SchedulesModule {}
