import { Body, Controller, Delete, Get, Put, Query } from '@nestjs/common';
import { type FleetView, type WorkerInfo, workerSchema } from '@tunery/contracts';
import { z } from 'zod';
import { Access, READERS } from '../../platform/access/policy.ts';
import { Internal } from '../../platform/http/internal.ts';
import { FleetService } from '../queue/fleet.service.ts';
import { WorkQueue } from '../queue/work-queue.ts';

@Controller('api/v1/workers')
@Access({ read: READERS, write: ['worker'] })
export class WorkersController {
  constructor(
    private readonly fleet: FleetService,
    private readonly queue: WorkQueue,
  ) {}

  @Get()
  workers(): Promise<FleetView> {
    return this.fleet.view();
  }

  @Put()
  @Internal()
  async hear(@Body({ schema: workerSchema }) worker: WorkerInfo): Promise<object> {
    await this.queue.prepare();
    return { queues: await this.fleet.hear(worker) };
  }

  @Delete()
  @Internal()
  async forget(@Query('name', { schema: z.string() }) name: string): Promise<object> {
    await this.fleet.forget(name);
    return {};
  }
}
