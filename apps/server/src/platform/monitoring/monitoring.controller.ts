import { Controller, Get, Header } from '@nestjs/common';
import type { FileCheck } from '@tunery/contracts';
import { Access, READERS } from '../access/policy.ts';
import { BodyLimit, SIGN_IN_BODY } from '../http/body-limit.ts';
import { Internal } from '../http/internal.ts';
import { MonitoringService } from './monitoring.service.ts';

@Controller()
@Access('anyone')
@BodyLimit(SIGN_IN_BODY)
export class MonitoringController {
  constructor(private readonly monitoring: MonitoringService) {}

  /** Says only that the process is alive. */
  @Get('health')
  health(): string {
    return 'OK';
  }

  @Get('ready')
  async ready(): Promise<object> {
    await this.monitoring.checkReady();
    return { ready: true };
  }

  @Get('api/v1/file-check')
  @Access(READERS)
  @Internal()
  checkFiles(): Promise<FileCheck> {
    return this.monitoring.checkFiles();
  }

  @Get('metrics')
  @Access(READERS)
  @Header('content-type', 'text/plain; version=0.0.4')
  metrics(): Promise<string> {
    return this.monitoring.metrics();
  }
}
