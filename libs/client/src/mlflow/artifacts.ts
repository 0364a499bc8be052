import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { InputError, messageOf } from '@tunery/contracts';
import type { MlflowApi } from './api.ts';
import type { ArtifactEntry } from './types.ts';

const PROXY = '/api/2.0/mlflow-artifacts/artifacts';

/** A function gives the content in chunks, and is called again if the upload is retried. */
type ArtifactContent = Uint8Array | string | { file: string } | (() => AsyncIterable<Uint8Array>);

export interface WireFile {
  path: string;
  is_dir?: boolean;
  file_size?: number | string;
}

/** Where the server's artifact proxy keeps `uri`, if it does. */
export function proxyRoot(uri: string): string | undefined {
  const [, root] =
    /^mlflow-artifacts:(?:\/\/[^/]*)?(.*)$/.exec(uri) ??
    /^https?:\/\/.*?\/api\/2\.0\/mlflow-artifacts\/artifacts(.*)$/.exec(uri) ??
    [];
  return root;
}

function proxyPath(uri: string, path: string): string {
  const root = proxyRoot(uri);
  if (root === undefined) {
    throw new InputError(
      `The server does not serve the artifacts at ${uri}. Run it with --serve-artifacts, and use a new experiment.`,
    );
  }
  const names = `${root}/${path}`.split('/').filter(Boolean);
  if (names.includes('..'))
    throw new InputError(`The artifact path "${path}" cannot contain "..".`);
  return names.join('/');
}

export function proxyRoute(uri: string, path: string): string {
  return `${PROXY}/${proxyPath(uri, path).split('/').map(encodeURIComponent).join('/')}`;
}

export async function upload(
  { transport, signal }: MlflowApi,
  uri: string,
  path: string,
  content: ArtifactContent,
): Promise<void> {
  const route = proxyRoute(uri, path);
  if (typeof content === 'function') {
    await transport.upload('PUT', route, () => Readable.from(content(), { objectMode: false }), {
      signal,
    });
    return;
  }
  if (typeof content === 'string' || !('file' in content)) {
    const bytes = typeof content === 'string' ? Buffer.from(content) : content;
    await transport.upload('PUT', route, () => bytes, { signal });
    return;
  }
  const found = await stat(content.file).catch((error: unknown) => {
    throw new InputError(`Cannot read ${content.file}: ${messageOf(error)}.`);
  });
  if (!found.isFile()) throw new InputError(`${content.file} is not a file.`);
  const headers = { 'content-length': String(found.size) };
  const read = (): Readable => createReadStream(content.file, { highWaterMark: 2 ** 20 });
  await transport.upload('PUT', route, read, { headers, signal });
}

export async function list(
  { transport, signal }: MlflowApi,
  uri: string,
  path: string,
): Promise<ArtifactEntry[]> {
  const query = { path: proxyPath(uri, path) };
  const { files = [] } = await transport.json<{ files?: WireFile[] }>('GET', PROXY, {
    query,
    signal,
  });
  return files.map((file) => ({
    path: path ? `${path.replace(/\/+$/, '')}/${file.path}` : file.path,
    isDirectory: file.is_dir === true,
    size: file.is_dir ? undefined : Number(file.file_size ?? 0),
  }));
}
