import type { Model } from '@tunery/algorithms';
import { type CallOptions, VERSION } from '@tunery/contracts';
import { fitsLookup, lookupGraph } from './onnx/lookup.ts';
import { hasExactGraph, toOnnx } from './onnx/recommender.ts';

export const MODEL_FILE = 'model.tunery';
export const ONNX_FILE = 'model.onnx';

const ONNX_FLAVORS = {
  onnx: { data: ONNX_FILE, providers: ['CPUExecutionProvider'] },
  python_function: { loader_module: 'mlflow.onnx', data: ONNX_FILE },
};

/** Above this size an exact graph would double the folder, and stored lists answer the same. */
const LARGEST_EXACT_BYTES = 100e6;
/** Users × items. Scoring this many takes some seconds on two cores. */
const MOST_SCORES_AT_ONCE = 5e9;
/** A larger file goes in chunks. A smaller one states its length, which some proxies insist on. */
const LARGEST_WHOLE_BYTES = 100e6;
const LIST_LENGTH = 10;

const computesExactly = (model: Model): boolean =>
  hasExactGraph(model) && model.bytes - (model.standIn?.bytes ?? 0) < LARGEST_EXACT_BYTES;

/** Whether `folderGraph` has to score so many users that nobody should wait for it. */
export function isGraphSlow(model: Model): boolean {
  return (
    !computesExactly(model) &&
    fitsLookup(model, LIST_LENGTH) &&
    model.native.users * model.native.items > MOST_SCORES_AT_ONCE
  );
}

/** The graph by which plain MLflow serves a model: from a user to their list. */
export async function folderGraph(model: Model, call: CallOptions = {}): Promise<Uint8Array> {
  return computesExactly(model)
    ? toOnnx(model, { n: LIST_LENGTH }).bytes
    : lookupGraph(model, LIST_LENGTH, call);
}

export interface FolderOptions extends CallOptions {
  /** Leaves out the graph, which the caller will add as `ONNX_FILE`. */
  graphLater?: boolean;
}

/** The files of an MLflow model folder. The manifest comes last, so a folder that has it is whole. */
export async function* modelFolder(
  model: Model,
  runId: string,
  { graphLater, ...call }: FolderOptions = {},
): AsyncGenerator<
  [name: string, content: Uint8Array | string | (() => AsyncIterable<Uint8Array>)]
> {
  yield [
    MODEL_FILE,
    model.bytes > LARGEST_WHOLE_BYTES ? () => model.stream() : await model.toBytes(),
  ];
  const hasGraph = computesExactly(model) || fitsLookup(model, LIST_LENGTH);
  if (hasGraph && !graphLater) yield [ONNX_FILE, await folderGraph(model, call)];
  yield ['requirements.txt', 'mlflow\nonnxruntime\n'];
  const tunery = {
    data: MODEL_FILE,
    algorithm: model.algorithm,
    params: model.params,
    goal: model.goal,
    tunery_version: VERSION,
  };
  // JSON is also YAML, and keeps users' text from being read as anything else.
  yield [
    'MLmodel',
    `${JSON.stringify({ flavors: { tunery, ...(hasGraph && ONNX_FLAVORS) }, run_id: runId }, null, 2)}\n`,
  ];
}
