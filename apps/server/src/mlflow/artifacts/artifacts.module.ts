import { Module } from '@nestjs/common';
import { RegistryModule } from '../registry/registry.module.ts';
import { TrackingModule } from '../tracking/tracking.module.ts';
import { ListingController } from './listing.controller.ts';
import { MultipartController } from './multipart.controller.ts';
import { ProxyController } from './proxy.controller.ts';

@Module({
  imports: [TrackingModule, RegistryModule],
  controllers: [ProxyController, MultipartController, ListingController],
})
export class ArtifactsModule {}
