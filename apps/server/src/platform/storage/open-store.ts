import { mkdir } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { InputError } from '@tunery/contracts';
import type { ArtifactStore } from './artifact-store.ts';
import { FolderStore } from './folder-store.ts';

async function openFolder(root: string): Promise<FolderStore> {
  // So that its disk can be measured. If it cannot be made, the first write says why.
  await mkdir(root, { recursive: true }).catch(() => {});
  return new FolderStore(root);
}

/** The store that `url` names, or else the folder `fallback`. */
export async function openArtifactStore(
  url: string | undefined,
  fallback: string,
): Promise<ArtifactStore> {
  if (!url) return openFolder(fallback);
  if (url.startsWith('file:///')) return openFolder(fileURLToPath(url));
  if (url.startsWith('s3://') && URL.canParse(url)) {
    const { S3Store } = await import('./s3-store.ts');
    return S3Store.open(new URL(url));
  }
  throw new InputError('TUNERY_ARTIFACTS_URL must look like s3://bucket/prefix or file:///folder.');
}
