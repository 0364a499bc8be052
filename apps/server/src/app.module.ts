import { type DynamicModule, Module } from '@nestjs/common';
import { AccessModule } from './access/access.module.ts';
import { ArtifactStore } from './artifacts/artifact-store.ts';
import { ArtifactsModule } from './artifacts/artifacts.module.ts';
import { DashboardModule } from './dashboard/dashboard.module.ts';
import { Database } from './database/database.ts';
import { GcModule } from './gc/gc.module.ts';
import { ImportsModule } from './imports/imports.module.ts';
import { DatasetsModule } from './datasets/datasets.module.ts';
import { JobsModule } from './jobs/jobs.module.ts';
import { RegistryModule } from './registry/registry.module.ts';
import { SearchModule } from './search/search.module.ts';
import { HooksModule } from './hooks/hooks.module.ts';
import { OperationsModule } from './operations/operations.module.ts';
import { PromotionModule } from './promotion/promotion.module.ts';
import { SchedulesModule } from './schedules/schedules.module.ts';
import { ServingModule } from './serving/serving.module.ts';
import { Settings } from './settings.ts';
import { StudiesModule } from './studies/studies.module.ts';
import { TrackingModule } from './tracking/tracking.module.ts';

const FEATURES = [
  TrackingModule,
  RegistryModule,
  ArtifactsModule,
  SearchModule,
  DashboardModule,
  GcModule,
  ImportsModule,
  DatasetsModule,
  JobsModule,
  StudiesModule,
  HooksModule,
  PromotionModule,
  ServingModule,
  SchedulesModule,
  AccessModule,
  OperationsModule,
];

@Module({ imports: FEATURES })
export class AppModule {
  /** Makes the three things that `startServer` opens injectable in every feature. */
  static with(settings: Settings, database: Database, store: ArtifactStore): DynamicModule {
    return {
      module: AppModule,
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
