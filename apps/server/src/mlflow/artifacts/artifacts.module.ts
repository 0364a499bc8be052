import { Module } from '@nestjs/common';
import { TrackingModule } from '../tracking/tracking.module.ts';
import { ListingController } from './listing.controller.ts';
import { MultipartController } from './multipart.controller.ts';
import { ProxyController } from './proxy.controller.ts';

@Module({
  imports: [TrackingModule],
  controllers: [ProxyController, MultipartController, ListingController],
})
export class ArtifactsModule {}
