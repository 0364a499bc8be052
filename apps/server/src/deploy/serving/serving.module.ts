import { Module } from '@nestjs/common';
import { ModelCache } from './model-cache.ts';
import { ServingController } from './serving.controller.ts';
import { VersionLookup } from './version-lookup.ts';

@Module({
  controllers: [ServingController],
  providers: [ModelCache, VersionLookup],
  exports: [ModelCache, VersionLookup],
})
export class ServingModule {}
