/** What a run read and what it made: datasets and logged models. */
import { InputError } from '@tunery/contracts';
import type { Transaction } from '../../platform/database/database.ts';
import type { Int64 } from '../protocol/fields.ts';
import { checkLength } from '../protocol/limits.ts';
import { type Pair, toJsonb } from '../protocol/pairs.ts';
import { lockActiveRun } from './runs.ts';

export interface DatasetInput {
  dataset: {
    name: string;
    digest: string;
    source_type: string;
    source: string;
    schema?: string;
    profile?: string;
  };
  tags: Pair[];
}

const DATASET_LIMITS = {
  name: 500,
  digest: 36,
  source_type: 36,
  source: 65_535,
  schema: 2 ** 20 - 1,
  profile: 2 ** 24 - 1,
};
const MODELS_TAG = 'mlflow.log-model.history';

/** A dataset is its name and digest; the first description of it, and the first link, stand. */
export async function logInputs(
  tx: Transaction,
  runId: string,
  datasets: DatasetInput[],
  modelIds: string[],
): Promise<void> {
  datasets.forEach(checkInput);
  const run = await lockActiveRun(tx, runId);
  // One order for all writers, since runs share datasets.
  const identity = ({ dataset }: DatasetInput): string => `${dataset.name}\0${dataset.digest}`;
  const sorted = datasets.toSorted(
    (a, b) => Number(identity(a) > identity(b)) - Number(identity(a) < identity(b)),
  );
  for (const { dataset, tags } of sorted) {
    const key = [run.experiment_id, dataset.name, dataset.digest];
    await tx.query(
      `INSERT INTO logged_datasets (experiment_id, name, digest, source_type, source, schema, profile)
       VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING`,
      [...key, dataset.source_type, dataset.source, dataset.schema, dataset.profile],
    );
    await tx.query(
      `INSERT INTO run_datasets SELECT $4, id, $5 FROM logged_datasets
       WHERE (experiment_id, name, digest) = ($1, $2, $3) ON CONFLICT DO NOTHING`,
      [...key, run.id, toJsonb(tags)],
    );
  }
  await tx.query(
    'INSERT INTO run_model_inputs SELECT $1, unnest($2::text[]) ON CONFLICT DO NOTHING',
    [run.id, modelIds],
  );
}

export async function logOutputs(
  tx: Transaction,
  runId: string,
  models: { model_id: string; step: Int64 }[],
): Promise<void> {
  const run = await lockActiveRun(tx, runId);
  await tx.query(
    'INSERT INTO run_model_outputs SELECT $1, * FROM unnest($2::text[], $3::bigint[]) ON CONFLICT DO NOTHING',
    [run.id, models.map((model) => model.model_id), models.map((model) => model.step)],
  );
}

/** How clients before MLflow 3 record a model: appended to a JSON list in a tag. */
export async function recordModel(tx: Transaction, runId: string, model: object): Promise<void> {
  const run = await lockActiveRun(tx, runId);
  const [tag] = await tx.query<{ value: string }>(
    'SELECT value FROM run_tags WHERE run = $1 AND key = $2',
    [run.id, MODELS_TAG],
  );
  const entry = JSON.stringify(model);
  const listed = /^\[(.+)\]$/s.exec(tag?.value ?? '')?.[1];
  if (listed?.includes(entry)) return;
  const value = `[${listed ? `${listed},` : ''}${entry}]`;
  if (value.length > 1_000_000) throw new InputError(`The tag ${MODELS_TAG} is full.`);
  await tx.query(
    'INSERT INTO run_tags VALUES ($1, $2, $3, $4) ON CONFLICT (run, key) DO UPDATE SET value = $4',
    [run.id, run.experiment_id, MODELS_TAG, value],
  );
}

function checkInput({ dataset, tags }: DatasetInput): void {
  for (const [field, limit] of Object.entries(DATASET_LIMITS)) {
    checkLength(`A dataset's ${field}`, dataset[field as keyof typeof DATASET_LIMITS], limit);
  }
  for (const { key, value } of tags) {
    checkLength('An input tag key', key, 255);
    checkLength('An input tag value', value, 500);
  }
}
