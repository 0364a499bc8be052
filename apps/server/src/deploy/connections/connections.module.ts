import { Module } from '@nestjs/common';
import { ConnectionsController } from './connections.controller.ts';
import { ConnectionsRepository } from './connections.repository.ts';
import { ConnectionsService } from './connections.service.ts';
import { Secrets } from './secrets.ts';

@Module({
  controllers: [ConnectionsController],
  providers: [ConnectionsService, ConnectionsRepository, Secrets],
  exports: [ConnectionsService, Secrets],
})
export class ConnectionsModule {}
