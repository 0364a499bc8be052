import { Module } from '@nestjs/common';
import { RegistryModule } from '../registry/registry.module.ts';
import { TrackingModule } from '../tracking/tracking.module.ts';
import { DownloadsService } from './downloads.service.ts';
import { FilesController, RootFilesController } from './files.controller.ts';
import { ListingController } from './listing.controller.ts';
import { MultipartController } from './multipart.controller.ts';
import { ProxyController } from './proxy.controller.ts';

@Module({
  imports: [TrackingModule, RegistryModule],
  controllers: [
    ProxyController,
    MultipartController,
    ListingController,
    FilesController,
    RootFilesController,
  ],
  providers: [DownloadsService],
})
export class ArtifactsModule {}
