import type { TransportOptions } from '../transport.ts';

/** Credentials default to the `MLFLOW_TRACKING_TOKEN`, `_USERNAME` and `_PASSWORD` variables. */
export interface MlflowClientOptions extends TransportOptions {
  /** Cancels every call of this client. */
  signal?: AbortSignal;
}

export type Tags = Record<string, string>;
export type RunStatus = 'RUNNING' | 'SCHEDULED' | 'FINISHED' | 'FAILED' | 'KILLED';

/** Times are milliseconds since 1970. */
export interface Experiment {
  experimentId: string;
  name: string;
  artifactLocation: string;
  deleted: boolean;
  createdAt?: number;
  updatedAt?: number;
  tags: Tags;
}

export interface MetricPoint {
  key: string;
  value: number;
  timestamp: number;
  step: number;
}

export interface DatasetInput {
  name: string;
  digest: string;
  sourceType: string;
  source: string;
  schema?: string;
  profile?: string;
  tags?: Tags;
}

export interface Run {
  runId: string;
  experimentId: string;
  name: string;
  userId: string;
  status: RunStatus;
  startTime: number;
  endTime?: number;
  artifactUri: string;
  deleted: boolean;
  /** The latest value of each. */
  metrics: Record<string, number>;
  params: Tags;
  tags: Tags;
  datasets: DatasetInput[];
}

export interface NewRun {
  experimentId: string;
  name?: string;
  parentRunId?: string;
  startTime?: number;
  tags?: Tags;
}

/** `timestamp` defaults to now, and `step` to 0. */
export type NewMetricPoint = Pick<MetricPoint, 'key' | 'value'> & Partial<MetricPoint>;

/** Of any size: the client splits it to fit the server's limits. */
export interface RunBatch {
  metrics?: Record<string, number> | readonly NewMetricPoint[];
  params?: Record<string, string | number | boolean>;
  tags?: Tags;
}

export interface SearchOptions {
  /** In MLflow's syntax, such as `metrics.loss < 0.1 AND params.model = 'als'`. */
  filter?: string;
  orderBy?: readonly string[];
  /** Results fetched per request. */
  pageSize?: number;
}

export interface TrackingSearchOptions extends SearchOptions {
  view?: 'ACTIVE_ONLY' | 'DELETED_ONLY' | 'ALL';
}

export interface ArtifactEntry {
  path: string;
  isDirectory: boolean;
  size?: number;
}

export interface ModelVersion {
  name: string;
  version: string;
  source: string;
  runId?: string;
  description: string;
  stage: string;
  createdAt: number;
  updatedAt: number;
  tags: Tags;
  aliases: string[];
}

export interface NewModelVersion {
  name: string;
  source: string;
  runId?: string;
  description?: string;
  tags?: Tags;
}

export interface RegisteredModel {
  name: string;
  description: string;
  createdAt: number;
  updatedAt: number;
  tags: Tags;
  /** From alias to version. */
  aliases: Record<string, string>;
  latestVersions: ModelVersion[];
}
