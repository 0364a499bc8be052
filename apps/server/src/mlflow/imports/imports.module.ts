import { Module } from '@nestjs/common';
import { RegistryModule } from '../registry/registry.module.ts';
import { TrackingModule } from '../tracking/tracking.module.ts';
import { ImportsController } from './imports.controller.ts';
import { ImportsRepository } from './imports.repository.ts';
import { ImportsService } from './imports.service.ts';

@Module({
  imports: [TrackingModule, RegistryModule],
  controllers: [ImportsController],
  providers: [ImportsService, ImportsRepository],
})
export class ImportsModule {}
