import { Body, Controller, Delete, Get, Module, Param, Post } from '@nestjs/common';
import { connectionSchema, type ConnectionView } from '@tunery/contracts';
import type { z } from 'zod';
import { ZodPipe } from '../../platform/http/zod.pipe.ts';
import { ConnectionsService } from './connections.service.ts';
import { Secrets } from './secrets.ts';

@Controller('api/v1/connections')
class ConnectionsController {
  constructor(private readonly connections: ConnectionsService) {}

  @Get()
  async list(): Promise<{ connections: ConnectionView[] }> {
    return { connections: await this.connections.list() };
  }

  @Post()
  put(
    @Body(new ZodPipe(connectionSchema)) body: z.output<typeof connectionSchema>,
  ): Promise<ConnectionView> {
    return this.connections.put(body.name, body.url);
  }

  @Delete(':name')
  async delete(@Param('name') name: string): Promise<object> {
    await this.connections.delete(name);
    return {};
  }
}

@Module({
  controllers: [ConnectionsController],
  providers: [ConnectionsService, Secrets],
  exports: [ConnectionsService, Secrets],
})
export class ConnectionsModule {}
