import { Module } from '@nestjs/common';
import { OutboxModule } from '../../platform/outbox/outbox.module.ts';
import { FleetRepository } from './fleet.repository.ts';
import { FleetService } from './fleet.service.ts';
import { LocalQueues } from './local-queues.ts';
import { Placer } from './placer.ts';
import { Sweeper } from './sweeper.ts';
import { WorkQueue } from './work-queue.ts';

const PARTS = [WorkQueue, LocalQueues, Sweeper, FleetService, Placer];

@Module({ imports: [OutboxModule], providers: [...PARTS, FleetRepository], exports: PARTS })
export class QueueModule {}
