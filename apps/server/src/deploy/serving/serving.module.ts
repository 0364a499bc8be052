import { Module } from '@nestjs/common';
import { RegistryModule } from '../../mlflow/registry/registry.module.ts';
import { HelpersModule } from '../../platform/helpers/helpers.module.ts';
import { MonitoringModule } from '../../platform/monitoring/monitoring.module.ts';
import { LiveCatalogsModule } from '../catalogs/live-catalogs.module.ts';
import { HistoriesModule } from '../events/histories.module.ts';
import { ImpressionsModule } from '../rollouts/impressions.module.ts';
import { LargeRequests } from './large-requests.ts';
import { ModelCache } from './model-cache.ts';
import { Router } from './router.ts';
import { ServingMetrics } from './serving-metrics.ts';
import { ServingController } from './serving.controller.ts';
import { ServingService } from './serving.service.ts';
import { TargetsRepository } from './targets.repository.ts';
import { VersionLookup } from './version-lookup.ts';

@Module({
  imports: [
    HelpersModule,
    MonitoringModule,
    RegistryModule,
    LiveCatalogsModule,
    HistoriesModule,
    ImpressionsModule,
  ],
  controllers: [ServingController],
  providers: [
    ServingService,
    Router,
    LargeRequests,
    ServingMetrics,
    ModelCache,
    VersionLookup,
    TargetsRepository,
  ],
  exports: [LiveCatalogsModule, ModelCache, ServingMetrics, VersionLookup],
})
export class ServingModule {}
