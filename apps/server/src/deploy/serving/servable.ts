import type { Model } from '@tunery/algorithms';
import {
  codeOf,
  type Device,
  InputError,
  messageOf,
  NotFoundError,
  TuneryError,
} from '@tunery/contracts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { damaged, getChecked, type RecordedFile } from '../../platform/storage/digests.ts';
import { OnnxModel } from './onnx-model.ts';

export type Servable = Model | OnnxModel;

export const cacheBytes = (): number => 1e6 * (Number(process.env.TUNERY_MODEL_CACHE_MB) || 1000);

/** What it takes to load a version without the database, as a helper process must. */
export interface ModelSource {
  /** Differs whenever the files may. */
  id: string;
  name: string;
  version: string;
  flavor: 'tunery' | 'onnx';
  key: string;
  recorded: RecordedFile | undefined;
}

export async function loadServable(
  store: ArtifactStore,
  { flavor, key, recorded }: ModelSource,
  device?: Device,
): Promise<Servable> {
  if (flavor === 'onnx') return OnnxModel.load(store, key, device);
  const { loadModel } = await import('@tunery/algorithms');
  const { stream } = await (recorded ? getChecked(store, recorded) : store.get(key)).catch(
    (error: unknown) => {
      throw error instanceof NotFoundError ? damaged(key, 'it is missing') : error;
    },
  );
  return loadModel(stream).catch((error: unknown) => {
    if (codeOf(error) !== 'BAD_INPUT') throw error;
    throw new TuneryError('INTERNAL', `The stored file ${key} does not load. ${messageOf(error)}`);
  });
}

export function asRecommender(
  model: Model | Pick<OnnxModel, 'bytes'>,
  { name, version }: Pick<ModelSource, 'name' | 'version'>,
): Model {
  if ('recommend' in model) return model;
  throw new InputError(
    `Version ${version} of ${name} is a plain ONNX model, which answers only at /invocations.`,
  );
}
