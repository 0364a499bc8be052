import { Reflector } from '@nestjs/core';

export interface Limit {
  bytes: number;
  /** Parsing costs by the number of values, far more than by the bytes. */
  values: number;
  /** A body above this many bytes is not read, and reaches the handler as a `LargeBody`. */
  inlineBytes?: number;
}

/** The largest JSON body of a route, or of a controller's routes. Without it, `SETTINGS_BODY`. */
export const BodyLimit = Reflector.createDecorator<Limit>();

export const SIGN_IN_BODY: Limit = { bytes: 2 ** 12, values: 100 };
export const SETTINGS_BODY: Limit = { bytes: 2 ** 20, values: 10_000 };
/** MLflow allows long texts, and at most a thousand entries of a few fields. */
export const MLFLOW_BODY: Limit = { bytes: 2 ** 25, values: 100_000 };
/** Search spaces, learning curves and results. */
export const TABLES_BODY: Limit = { bytes: 2 ** 22, values: 100_000 };
/** A registered model comes with all its versions. */
export const IMPORT_BODY: Limit = { bytes: 2 ** 25, values: 1_000_000 };
/** A job's options may hold a report's lookups, which a helper process parses. */
export const JOB_BODY: Limit = { bytes: 2 ** 25, values: 1_000_000, inlineBytes: 2 ** 17 };
