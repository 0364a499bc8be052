import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { BodyGuard } from './body.ts';
import { FallbackController } from './fallback.controller.ts';
import { OpenApiController } from './openapi.controller.ts';
import { OpenApiService } from './openapi.service.ts';

@Module({
  imports: [DiscoveryModule],
  controllers: [OpenApiController, FallbackController],
  providers: [OpenApiService, BodyGuard],
})
export class HttpModule {}
