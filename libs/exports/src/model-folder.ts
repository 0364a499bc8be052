import type { Model } from '@tunery/algorithms';
import { TuneryError, VERSION } from '@tunery/contracts';
import { toOnnx } from './onnx/recommender.ts';

export const MODEL_FILE = 'model.tunery';
const ONNX_FILE = 'model.onnx';

const ONNX_FLAVORS = {
  onnx: { data: ONNX_FILE, providers: ['CPUExecutionProvider'] },
  python_function: { loader_module: 'mlflow.onnx', data: ONNX_FILE },
};

function onnxOf(model: Model): Uint8Array | undefined {
  try {
    return toOnnx(model).bytes;
  } catch (error) {
    // Its family has no graph, or it is too large for one.
    if (error instanceof TuneryError) return undefined;
    throw error;
  }
}

/** The files of an MLflow model folder. The manifest comes last, so a folder that has it is whole. */
export async function* modelFolder(
  model: Model,
  runId: string,
): AsyncGenerator<[name: string, content: Uint8Array | string]> {
  yield [MODEL_FILE, await model.toBytes()];
  const onnx = onnxOf(model);
  if (onnx) {
    yield [ONNX_FILE, onnx];
    yield ['requirements.txt', 'mlflow\nonnxruntime\n'];
  }
  const tunery = {
    data: MODEL_FILE,
    algorithm: model.algorithm,
    params: model.params,
    tunery_version: VERSION,
  };
  // JSON is also YAML, and keeps users' text from being read as anything else.
  yield [
    'MLmodel',
    `${JSON.stringify({ flavors: { tunery, ...(onnx && ONNX_FLAVORS) }, run_id: runId }, null, 2)}\n`,
  ];
}
