import { Module } from '@nestjs/common';
import { ListingController } from './listing.controller.ts';
import { MultipartController } from './multipart.controller.ts';
import { ProxyController } from './proxy.controller.ts';

@Module({ controllers: [ProxyController, MultipartController, ListingController] })
export class ArtifactsModule {}
