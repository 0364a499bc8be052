import { Body, Controller, Param, Post } from '@nestjs/common';
import { type JobView, type RefreshRequest, refreshSchema } from '@tunery/contracts';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access } from '../../platform/access/policy.ts';
import { RefreshService } from './refresh.service.ts';

@Controller('api/v1/models/:name')
@Access(['writer'])
@Audited()
export class RefreshController {
  constructor(private readonly service: RefreshService) {}

  @Post('refresh')
  refresh(
    @Param('name') name: string,
    @Body({ schema: refreshSchema }) body: RefreshRequest,
  ): Promise<JobView> {
    return this.service.refresh(name, body);
  }
}
