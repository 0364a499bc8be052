import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { log, NotFoundError, TuneryError } from '@tunery/contracts';
import { ArtifactStore } from './artifact-store.ts';

export interface Digest {
  sha256: string;
  bytes: number;
}

/** What a file in the artifact store held when it was stored. */
export interface RecordedFile extends Digest {
  key: string;
}

/** The server's fault and not the caller's, so it is a 500 and is logged. */
export const damaged = (key: string, how: string): TuneryError =>
  new TuneryError(
    'INTERNAL',
    `The stored file ${key} is damaged: ${how}. Put it back from a backup.`,
  );

/** Passes the content on. Its last chunk waits for `settle`, so a reader never gets the whole if that throws. */
export async function* digesting(
  content: AsyncIterable<Uint8Array>,
  settle: (digest: Digest) => unknown,
): AsyncIterable<Uint8Array> {
  const hash = createHash('sha256');
  let bytes = 0;
  let held: Uint8Array | undefined;
  for await (const chunk of content) {
    if (held) yield held;
    hash.update((held = chunk));
    bytes += chunk.length;
  }
  await settle({ sha256: hash.digest('hex'), bytes });
  if (held) yield held;
}

export async function digestOf(content: AsyncIterable<Uint8Array>): Promise<Digest> {
  let found: Digest;
  for await (const _chunk of digesting(content, (digest) => (found = digest)));
  return found!;
}

/** Like `store.get`, but a file that is not as recorded fails, at once or before its end. */
export async function getChecked(
  store: ArtifactStore,
  { key, sha256, bytes }: RecordedFile,
): Promise<{ size: number; stream: Readable }> {
  const { size, stream } = await store.get(key).catch((error: unknown) => {
    throw error instanceof NotFoundError ? damaged(key, 'it is missing') : error;
  });
  if (size !== bytes) {
    stream.destroy();
    throw damaged(key, `it has ${size} bytes, not ${bytes}`);
  }
  const checked = digesting(stream, (found) => {
    if (found.sha256 === sha256) return;
    // A download that has begun cannot say why it ends.
    log('error', 'A stored file is damaged.', { key });
    throw damaged(key, 'its bytes have changed');
  });
  return {
    size,
    stream: Readable.from(checked, { objectMode: false }).once('close', () => stream.destroy()),
  };
}

/** Reads the whole file. */
export async function isSound(store: ArtifactStore, file: RecordedFile): Promise<boolean> {
  if ((await store.size(file.key)) !== file.bytes) return false;
  return (await digestOf((await store.get(file.key)).stream)).sha256 === file.sha256;
}
