// The models that a helper process has loaded. It runs one task at a time, so none is in use here.
import type { Device } from '@tunery/contracts';
import { Settings } from '../../platform/settings.ts';
import { openArtifactStore } from '../../platform/storage/open-store.ts';
import { cacheBytes, loadServable, type ModelSource, type Servable } from './servable.ts';

const MAX_GRAPHS = 32;
/** The least recently used comes first. */
const held = new Map<string, Servable>();

/** ONNX graphs stay, up to the cache's bound. Of recommenders the last stays, for a series of large requests. */
export async function modelAt(
  artifacts: Settings['artifacts'],
  source: ModelSource,
  device?: Device,
): Promise<Servable> {
  let model = held.get(source.id);
  if (!model) {
    for (const [id, old] of held) {
      const bytes = [...held.values()].reduce((sum, one) => sum + one.bytes, 0);
      if (source.flavor === 'onnx' && bytes < cacheBytes() && held.size < MAX_GRAPHS) break;
      held.delete(id);
      old.dispose();
    }
    const store = await openArtifactStore(artifacts.url, artifacts.fallback);
    model = await loadServable(store, source, device);
  }
  held.delete(source.id);
  held.set(source.id, model);
  return model;
}
