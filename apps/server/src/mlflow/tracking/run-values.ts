import { InputError } from '@tunery/contracts';
import type { Int64 } from '../protocol/fields.ts';
import { checkKey, checkKeyLength, truncate } from '../protocol/limits.ts';
import { type Pairs, toList } from '../protocol/pairs.ts';

export const RUN_NAME_TAG = 'mlflow.runName';
const MAX_PARAM = 6000;
const MAX_TAG = 8000;

export interface Point {
  key: string;
  value: number;
  timestamp: Int64;
  step: Int64;
  /** Gives the point to this logged model as well as to the run. */
  model_id?: string;
  dataset_name?: string;
  dataset_digest?: string;
}

export interface Batch {
  metrics?: readonly Point[];
  params?: Pairs;
  tags?: Pairs;
}

/** A batch that has passed every check that needs no database. */
export interface Write {
  runId: string;
  metrics: readonly Point[];
  params: Map<string, string>;
  tags: Map<string, string>;
}

export function checkBatch(runId: string, { metrics = [], params, tags }: Batch): Write {
  checkPoints(metrics);
  return { runId, metrics, params: checkedParams(params), tags: checkedRunTags(tags) };
}

export function checkedParams(params: Pairs | undefined): Map<string, string> {
  const checked = new Map<string, string>();
  for (const { key, value } of toList(params)) {
    checkKey('param', key);
    if (checked.has(key))
      throw new InputError(
        `Duplicate parameter keys have been submitted: "${key}" is given twice.`,
      );
    checked.set(key, truncate(value, MAX_PARAM));
  }
  return checked;
}

/** MLflow takes any tag key when a run is created, though not afterwards. */
export function checkedRunTags(
  tags: Pairs | undefined,
  { anyKey = false } = {},
): Map<string, string> {
  const checked = new Map<string, string>();
  for (const { key, value } of toList(tags)) {
    if (anyKey) checkKeyLength('tag', key);
    else checkKey('tag', key);
    // A run always has a name.
    if (key !== RUN_NAME_TAG || value !== '') checked.set(key, truncate(value, MAX_TAG));
  }
  return checked;
}

function checkPoints(points: readonly Point[]): void {
  const keys = new Set<string>();
  for (const { key, timestamp } of points) {
    keys.add(key);
    if (Number(timestamp) < 0)
      throw new InputError(
        `Invalid value for metric "${key}": Timestamp must be a nonnegative long.`,
      );
  }
  for (const key of keys) checkKey('metric', key);
}

/** As MLflow stores it: NaN as 0 beside a flag, and infinities as the largest doubles. */
export function storedValue(value: number): number {
  // Adding 0 turns -0, which JSON readers print in different ways, into 0.
  if (Number.isFinite(value)) return value + 0;
  return Number.isNaN(value) ? 0 : Math.sign(value) * Number.MAX_VALUE;
}

/** A param or tag of the run at this place in a statement's list. */
export type PairRow = [place: number, key: string, value: string];

export function pairColumns(rows: PairRow[]): unknown[][] {
  return [0, 1, 2].map((column) => rows.map((row) => row[column]));
}
