import { CatalogEntity, CatalogPatchEntity } from './deploy/catalogs/catalog.entity.ts';
import { ConnectionEntity } from './deploy/connections/connection.entity.ts';
import { ErasureEntity, EventEntity, EventStreamEntity } from './deploy/events/event.entity.ts';
import { DeliveryEntity } from './deploy/hooks/delivery.entity.ts';
import { HookEntity } from './deploy/hooks/hook.entity.ts';
import {
  ImpressionEntity,
  RolloutEntity,
  RolloutUserEntity,
} from './deploy/rollouts/rollout.entity.ts';
import { ScheduleEntity, ScheduleRunEntity } from './deploy/schedules/schedule.entity.ts';
import { AliasEntity, AliasMoveEntity } from './mlflow/registry/alias.entity.ts';
import { ModelVersionEntity } from './mlflow/registry/model-version.entity.ts';
import { RegisteredModelEntity } from './mlflow/registry/registered-model.entity.ts';
import { VersionFileEntity } from './mlflow/registry/version-file.entity.ts';
import { ExperimentEntity } from './mlflow/tracking/experiment.entity.ts';
import {
  LoggedDatasetEntity,
  RunDatasetEntity,
  RunModelInputEntity,
  RunModelOutputEntity,
} from './mlflow/tracking/lineage.entity.ts';
import {
  LoggedModelEntity,
  LoggedModelMetricEntity,
} from './mlflow/tracking/logged-model.entity.ts';
import {
  LatestMetricEntity,
  MetricEntity,
  ParamEntity,
  RunTagEntity,
} from './mlflow/tracking/run-values.entity.ts';
import { RunEntity } from './mlflow/tracking/run.entity.ts';
import { AuditEntryEntity } from './platform/access/audit-entry.entity.ts';
import { TokenEntity } from './platform/access/token.entity.ts';
import type { Entities } from './platform/database/data-source.ts';
import { DatasetEntity, DatasetNameEntity } from './tuning/datasets/dataset.entity.ts';
import { JobEntity } from './tuning/jobs/job.entity.ts';
import { WorkerEntity } from './tuning/queue/worker.entity.ts';
import { StudyEntity } from './tuning/studies/study.entity.ts';
import { TrialEntity } from './tuning/studies/trial.entity.ts';

/** One for every table. A test holds them against the migrations. */
export const ENTITIES: Entities = [
  TokenEntity,
  AuditEntryEntity,
  ExperimentEntity,
  RunEntity,
  ParamEntity,
  RunTagEntity,
  MetricEntity,
  LatestMetricEntity,
  LoggedDatasetEntity,
  RunDatasetEntity,
  RunModelInputEntity,
  RunModelOutputEntity,
  LoggedModelEntity,
  LoggedModelMetricEntity,
  RegisteredModelEntity,
  ModelVersionEntity,
  VersionFileEntity,
  AliasEntity,
  AliasMoveEntity,
  DatasetEntity,
  DatasetNameEntity,
  JobEntity,
  WorkerEntity,
  StudyEntity,
  TrialEntity,
  CatalogEntity,
  CatalogPatchEntity,
  ConnectionEntity,
  HookEntity,
  DeliveryEntity,
  ScheduleEntity,
  ScheduleRunEntity,
  EventStreamEntity,
  EventEntity,
  ErasureEntity,
  RolloutEntity,
  RolloutUserEntity,
  ImpressionEntity,
];
