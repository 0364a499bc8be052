import { fileURLToPath } from 'node:url';
import { InputError } from '@tunery/contracts';
import type { ArtifactStore } from './artifact-store.ts';
import { FolderStore } from './folder-store.ts';

/** The store that `url` names, or else the folder `fallback`. */
export async function openArtifactStore(
  url: string | undefined,
  fallback: string,
): Promise<ArtifactStore> {
  if (!url) return new FolderStore(fallback);
  if (url.startsWith('file:///')) return new FolderStore(fileURLToPath(url));
  throw new InputError('TUNERY_ARTIFACTS_URL must look like file:///folder.');
}
