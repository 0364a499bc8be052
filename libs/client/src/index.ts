export { MlflowClient } from './mlflow/mlflow-client.ts';
export type * from './mlflow/types.ts';
export { type RequestOptions, Transport, type TransportOptions } from './transport.ts';
