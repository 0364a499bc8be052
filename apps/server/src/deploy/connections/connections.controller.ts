import { Body, Controller, Delete, Get, Param, Post } from '@nestjs/common';
import { connectionSchema, type ConnectionView } from '@tunery/contracts';
import { z } from 'zod';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import { Access, ADMINS_CHANGE } from '../../platform/access/policy.ts';
import { ConnectionsService } from './connections.service.ts';

@Controller('api/v1/connections')
@Access(ADMINS_CHANGE)
@Audited()
export class ConnectionsController {
  constructor(private readonly connections: ConnectionsService) {}

  @Get()
  async list(): Promise<{ connections: ConnectionView[] }> {
    return { connections: await this.connections.list() };
  }

  @Post()
  put(
    @Body({ schema: connectionSchema }) body: z.output<typeof connectionSchema>,
  ): Promise<ConnectionView> {
    return this.connections.put(body.name, body.url);
  }

  @Delete(':name')
  async delete(@Param('name') name: string): Promise<object> {
    await this.connections.delete(name);
    return {};
  }
}
