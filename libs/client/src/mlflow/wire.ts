/** MLflow's JSON, and its conversion to the client's types. A 64-bit field may be a string. */
import type {
  Experiment,
  MetricPoint,
  ModelVersion,
  RegisteredModel,
  Run,
  RunStatus,
  Tags,
} from './types.ts';

type Long = number | string;

export interface Pair {
  key: string;
  value?: string;
}

export interface WireExperiment {
  experiment_id: string;
  name: string;
  artifact_location: string;
  lifecycle_stage: string;
  creation_time?: Long;
  last_update_time?: Long;
  tags?: Pair[];
}

export interface WirePoint {
  key: string;
  value: number | string;
  timestamp: Long;
  step?: Long;
}

export interface WireRun {
  info: {
    run_id: string;
    experiment_id: string;
    run_name?: string;
    user_id?: string;
    status: RunStatus;
    start_time?: Long;
    end_time?: Long;
    artifact_uri: string;
    lifecycle_stage: string;
  };
  data?: { metrics?: WirePoint[]; params?: Pair[]; tags?: Pair[] };
  inputs?: {
    dataset_inputs?: {
      tags?: Pair[];
      dataset: {
        name: string;
        digest: string;
        source_type: string;
        source: string;
        schema?: string;
        profile?: string;
      };
    }[];
    model_inputs?: { model_id: string }[];
  };
  outputs?: { model_outputs?: { model_id: string; step?: Long }[] };
}

export interface WireVersion {
  name: string;
  version: string;
  source: string;
  run_id?: string;
  description?: string;
  current_stage: string;
  creation_timestamp: Long;
  last_updated_timestamp: Long;
  tags?: Pair[];
  aliases?: string[];
}

export interface WireModel {
  name: string;
  description?: string;
  creation_timestamp: Long;
  last_updated_timestamp: Long;
  tags?: Pair[];
  aliases?: { alias: string; version: string }[];
  latest_versions?: WireVersion[];
}

export function toPairs(record: Record<string, string | number | boolean> = {}): Pair[] {
  return Object.entries(record).map(([key, value]) => ({ key, value: String(value) }));
}

function toRecord(pairs: Pair[] = []): Tags {
  return Object.fromEntries(pairs.map(({ key, value = '' }) => [key, value]));
}

function toTime(time: Long | undefined): number | undefined {
  return time === undefined ? undefined : Number(time);
}

export function toExperiment(wire: WireExperiment): Experiment {
  return {
    experimentId: wire.experiment_id,
    name: wire.name,
    artifactLocation: wire.artifact_location,
    deleted: wire.lifecycle_stage === 'deleted',
    createdAt: toTime(wire.creation_time),
    updatedAt: toTime(wire.last_update_time),
    tags: toRecord(wire.tags),
  };
}

export function toPoint({ key, value, timestamp, step = 0 }: WirePoint): MetricPoint {
  return { key, value: Number(value), timestamp: Number(timestamp), step: Number(step) };
}

export function toRun({ info, data = {}, inputs = {} }: WireRun): Run {
  return {
    runId: info.run_id,
    experimentId: info.experiment_id,
    name: info.run_name ?? '',
    userId: info.user_id ?? '',
    status: info.status,
    startTime: Number(info.start_time ?? 0),
    endTime: toTime(info.end_time),
    artifactUri: info.artifact_uri,
    deleted: info.lifecycle_stage === 'deleted',
    metrics: Object.fromEntries((data.metrics ?? []).map(({ key, value }) => [key, Number(value)])),
    params: toRecord(data.params),
    tags: toRecord(data.tags),
    datasets: (inputs.dataset_inputs ?? []).map(({ dataset: { source_type, ...rest }, tags }) => ({
      ...rest,
      sourceType: source_type,
      tags: toRecord(tags),
    })),
  };
}

export function toVersion(wire: WireVersion): ModelVersion {
  return {
    name: wire.name,
    version: wire.version,
    source: wire.source,
    runId: wire.run_id || undefined,
    description: wire.description ?? '',
    stage: wire.current_stage,
    createdAt: Number(wire.creation_timestamp),
    updatedAt: Number(wire.last_updated_timestamp),
    tags: toRecord(wire.tags),
    aliases: wire.aliases ?? [],
  };
}

export function toModel(wire: WireModel): RegisteredModel {
  return {
    name: wire.name,
    description: wire.description ?? '',
    createdAt: Number(wire.creation_timestamp),
    updatedAt: Number(wire.last_updated_timestamp),
    tags: toRecord(wire.tags),
    aliases: Object.fromEntries((wire.aliases ?? []).map(({ alias, version }) => [alias, version])),
    latestVersions: (wire.latest_versions ?? []).map(toVersion),
  };
}
