export { importMlflow, type ImportOptions, type ImportReport } from './import/import-mlflow.ts';
export { MlflowClient, mlflowTransport } from './mlflow/mlflow-client.ts';
export type * from './mlflow/types.ts';
export { type RequestOptions, Transport, type TransportOptions } from './transport.ts';
export type { Deployments } from './tunery/deployments.ts';
export { Heartbeat } from './tunery/heartbeat.ts';
export { ServerStorage, WORKER_NAME } from './tunery/server-storage.ts';
export { TuneryClient } from './tunery/tunery-client.ts';
