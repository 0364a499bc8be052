import { Module } from '@nestjs/common';
import { MonitoringModule } from '../../platform/monitoring/monitoring.module.ts';
import { OutboxModule } from '../../platform/outbox/outbox.module.ts';
import { FleetRepository } from './fleet.repository.ts';
import { FleetService } from './fleet.service.ts';
import { LocalQueues } from './local-queues.ts';
import { Placer } from './placer.ts';
import { QueueHealth } from './queue-health.ts';
import { Sweeper } from './sweeper.ts';
import { WorkQueue } from './work-queue.ts';

const PARTS = [WorkQueue, LocalQueues, Sweeper, FleetService, Placer];

@Module({
  imports: [OutboxModule, MonitoringModule],
  providers: [...PARTS, QueueHealth, FleetRepository],
  exports: PARTS,
})
export class QueueModule {}
