import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { ModelCache } from './model-cache.ts';
import { ServingController } from './serving.controller.ts';
import { ServingService } from './serving.service.ts';
import { VersionLookup } from './version-lookup.ts';

@Module({
  imports: [HelpersModule, RegistryModule],
  controllers: [ServingController],
  providers: [ServingService, ModelCache, VersionLookup],
  exports: [ModelCache, VersionLookup],
})
export class ServingModule {}
