import type { Model } from '@tunery/algorithms';
import { VERSION } from '@tunery/contracts';

export const MODEL_FILE = 'model.tunery';

/** The files of an MLflow model folder, by name. */
export async function modelFolder(model: Model, runId: string): Promise<Map<string, Uint8Array>> {
  const flavors = {
    tunery: {
      data: MODEL_FILE,
      algorithm: model.algorithm,
      params: model.params,
      tunery_version: VERSION,
    },
  };
  // JSON is also YAML, and keeps users' text from being read as anything else.
  const manifest = Buffer.from(`${JSON.stringify({ flavors, run_id: runId }, null, 2)}\n`);
  return new Map([
    [MODEL_FILE, await model.toBytes()],
    ['MLmodel', manifest],
  ]);
}
