import { buffer } from 'node:stream/consumers';
import { Settings } from '../settings.ts';
import { openArtifactStore } from './open-store.ts';

/** A file of the artifact store, as a helper process is told of it. */
export interface Stored {
  artifacts: Settings['artifacts'];
  key: string;
}

export async function readStored({ artifacts, key }: Stored): Promise<Buffer> {
  const store = await openArtifactStore(artifacts.url, artifacts.fallback);
  return buffer((await store.get(key)).stream);
}
