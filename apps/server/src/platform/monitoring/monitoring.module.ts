import { Module } from '@nestjs/common';
import { MonitoringController } from './monitoring.controller.ts';
import { MonitoringRepository } from './monitoring.repository.ts';
import { MonitoringService } from './monitoring.service.ts';

@Module({
  controllers: [MonitoringController],
  providers: [MonitoringService, MonitoringRepository],
  exports: [MonitoringService],
})
export class MonitoringModule {}
