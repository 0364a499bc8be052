import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { ModelCache } from './model-cache.ts';
import { ServingController } from './serving.controller.ts';
import { VersionLookup } from './version-lookup.ts';

@Module({
  imports: [RegistryModule],
  controllers: [ServingController],
  providers: [ModelCache, VersionLookup],
  exports: [ModelCache, VersionLookup],
})
export class ServingModule {}
