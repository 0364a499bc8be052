import { type DynamicModule, Module } from '@nestjs/common';
import { DashboardModule } from './dashboard/dashboard.module.ts';
import { EventsModule } from './deploy/events/events.module.ts';
import { CatalogsModule } from './deploy/catalogs/catalogs.module.ts';
import { HooksModule } from './deploy/hooks/hooks.module.ts';
import { PromotionModule } from './deploy/promotion/promotion.module.ts';
import { RefreshModule } from './deploy/refresh/refresh.module.ts';
import { RolloutsModule } from './deploy/rollouts/rollouts.module.ts';
import { SchedulesModule } from './deploy/schedules/schedules.module.ts';
import { ServingModule } from './deploy/serving/serving.module.ts';
import { ArtifactsModule } from './mlflow/artifacts/artifacts.module.ts';
import { GcModule } from './mlflow/gc/gc.module.ts';
import { ImportsModule } from './mlflow/imports/imports.module.ts';
import { RegistryModule } from './mlflow/registry/registry.module.ts';
import { SearchModule } from './mlflow/search/search.module.ts';
import { TrackingModule } from './mlflow/tracking/tracking.module.ts';
import { AccessModule } from './platform/access/access.module.ts';
import { Database } from './platform/database/database.ts';
import { HttpModule } from './platform/http/http.module.ts';
import { MonitoringModule } from './platform/monitoring/monitoring.module.ts';
import { Settings } from './platform/settings.ts';
import { ArtifactStore } from './platform/storage/artifact-store.ts';
import { DatasetsModule } from './tuning/datasets/datasets.module.ts';
import { JobsModule } from './tuning/jobs/jobs.module.ts';
import { StudiesModule } from './tuning/studies/studies.module.ts';
import { WorkersModule } from './tuning/workers/workers.module.ts';

/** The OpenAPI document lists routes in this order. */
const FEATURES = [
  TrackingModule,
  RegistryModule,
  ArtifactsModule,
  SearchModule,
  ImportsModule,
  DatasetsModule,
  JobsModule,
  ServingModule,
  CatalogsModule,
  GcModule,
  StudiesModule,
  HooksModule,
  PromotionModule,
  SchedulesModule,
  EventsModule,
  RefreshModule,
  RolloutsModule,
  DashboardModule,
  AccessModule,
  MonitoringModule,
  HttpModule,
  WorkersModule,
];

@Module({ imports: FEATURES })
class FullModule {}

/** No queue, schedule or hook runs in such a replica. */
@Module({ imports: [ServingModule, EventsModule, AccessModule, MonitoringModule, HttpModule] })
class ReplicaModule {}

@Module({})
export class AppModule {
  /** Makes the three things that `startServer` opens injectable in every feature. */
  static with(settings: Settings, database: Database, store: ArtifactStore): DynamicModule {
    return {
      module: AppModule,
      imports: [settings.only ? ReplicaModule : FullModule],
      global: true,
      providers: [
        { provide: Settings, useValue: settings },
        { provide: Database, useValue: database },
        { provide: ArtifactStore, useValue: store },
      ],
      exports: [Settings, Database, ArtifactStore],
    };
  }
}
