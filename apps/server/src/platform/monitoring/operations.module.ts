import { Body, Controller, Delete, Get, Header, Module, Put, Query } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import {
  type FleetView,
  messageOf,
  UnavailableError,
  type WorkerInfo,
  workerSchema,
} from '@tunery/contracts';
import { z } from 'zod';
import { ArtifactStore } from '../storage/artifact-store.ts';
import { Database } from '../database/database.ts';
import { Internal } from '../http/internal.ts';
import { ZodPipe } from '../http/zod.pipe.ts';
import { Fleet } from '../../tuning/queue/fleet.ts';
import { QueueModule } from '../../tuning/queue/queue.module.ts';
import { WorkQueue } from '../../tuning/queue/work-queue.ts';
import { openApiOf } from './openapi.ts';
import { Telemetry } from './telemetry.ts';

@Controller()
class OperationsController {
  constructor(
    private readonly fleet: Fleet,
    private readonly queue: WorkQueue,
    private readonly telemetry: Telemetry,
    private readonly database: Database,
    private readonly store: ArtifactStore,
    private readonly modules: ModulesContainer,
  ) {}

  /** Says only that the process is alive. */
  @Get('health')
  health(): string {
    return 'OK';
  }

  @Get('ready')
  async ready(): Promise<object> {
    await this.database.query('SELECT');
    await this.store.size('ready').catch((error: unknown) => {
      throw new UnavailableError(`Cannot reach the artifact store: ${messageOf(error)}`);
    });
    return { ready: true };
  }

  @Get('metrics')
  @Header('content-type', 'text/plain; version=0.0.4')
  metrics(): Promise<string> {
    return this.telemetry.metrics();
  }

  @Get('api/v1/openapi.json')
  openApi(): object {
    return openApiOf(this.modules);
  }

  @Get('api/v1/workers')
  workers(): Promise<FleetView> {
    return this.fleet.view();
  }

  @Put('api/v1/workers')
  @Internal()
  async hear(@Body(new ZodPipe(workerSchema)) worker: WorkerInfo): Promise<object> {
    await this.queue.prepare();
    return { queues: await this.fleet.hear(worker) };
  }

  @Delete('api/v1/workers')
  @Internal()
  async forget(@Query('name', new ZodPipe(z.string())) name: string): Promise<object> {
    await this.fleet.forget(name);
    return {};
  }
}

@Module({ imports: [QueueModule], controllers: [OperationsController], providers: [Telemetry] })
export class OperationsModule {}
