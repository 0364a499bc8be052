import { buffer } from 'node:stream/consumers';
import { InputError, LimitError } from '@tunery/contracts';
import { z } from 'zod';
import { safePath, storeKeyOf } from '../../mlflow/artifacts/paths.ts';
import type { ModelVersion } from '../../mlflow/registry/views.ts';
import type { ArtifactStore } from '../../platform/storage/artifact-store.ts';

const flavor = z.object({ data: z.string().transform(safePath) }).optional();
const manifestSchema = z.object({ flavors: z.object({ tunery: flavor, onnx: flavor }) });
const MAX_MANIFEST = 2 ** 20;

/** Where a version's files are in the store, and which of its flavors can be served. */
export async function findModelFiles(
  store: ArtifactStore,
  version: ModelVersion,
): Promise<{ folder: string; flavor: 'tunery' | 'onnx'; file: string }> {
  const label = `Version ${version.version} of ${version.name}`;
  const folder = storeKeyOf(version.storageLocation);
  const size = folder === undefined ? undefined : await store.size(`${folder}/MLmodel`);
  if (folder === undefined || size === undefined)
    throw new InputError(`${label} has no MLmodel file among this server's artifacts.`);
  if (size > MAX_MANIFEST) throw new LimitError(`${label} has an MLmodel file above 1 MiB.`);
  const text = (await buffer((await store.get(`${folder}/MLmodel`)).stream)).toString();
  const { parseDocument } = await import('yaml');
  const document = parseDocument(text);
  const { tunery, onnx } =
    (document.errors.length === 0 && manifestSchema.safeParse(document.toJS()).data?.flavors) || {};
  if (tunery) return { folder, flavor: 'tunery', file: tunery.data };
  if (onnx) return { folder, flavor: 'onnx', file: onnx.data };
  throw new InputError(
    `${label} is neither a Tunery model nor an ONNX model, and other flavors need Python.`,
  );
}
