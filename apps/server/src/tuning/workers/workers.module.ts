import { Module } from '@nestjs/common';
import { MonitoringModule } from '../../platform/monitoring/monitoring.module.ts';
import { QueueModule } from '../queue/queue.module.ts';
import { FleetGauges } from './fleet-gauges.ts';
import { WorkersController } from './workers.controller.ts';

@Module({
  imports: [QueueModule, MonitoringModule],
  controllers: [WorkersController],
  providers: [FleetGauges],
})
export class WorkersModule {}
