import { Body, Controller, Post } from '@nestjs/common';
import { type GcReport, type GcRequest, gcRequestSchema } from '@tunery/contracts';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { GcService } from './gc.service.ts';

@Controller('api/v1/gc')
@Audited()
export class GcController {
  constructor(private readonly gc: GcService) {}

  @Post()
  collect(@Body({ schema: gcRequestSchema }) request: GcRequest): Promise<GcReport> {
    return this.gc.collect(request);
  }
}
