import { createWriteStream } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { codeOf, InputError, messageOf, UnavailableError } from '@tunery/contracts';
import type { Client } from 'minio';
import type { Session } from '../session.ts';
import type { NamedFile } from '../text/plain-text.ts';
import { escapeRegExp } from '../text/records.ts';
import { dataPaths } from './find.ts';
import { s3Client } from './s3-client.ts';

/** The keys that a key, a folder or a pattern with `*` and `**` stands for. */
async function findKeys(client: Client, bucket: string, key: string): Promise<string[]> {
  const plain = key !== '' && !key.includes('*') && !key.endsWith('/');
  const exists = (): Promise<boolean> =>
    client
      .statObject(bucket, key)
      .then(Boolean, (error: unknown) =>
        codeOf(error) === 'NotFound' ? false : Promise.reject(error),
      );
  if (plain && (await exists())) return [key];
  const root = plain ? `${key}/` : key.replace(/[^/]*\*.*$/, '');
  const wildcards = escapeRegExp(key.slice(root.length) || '**')
    .replace(/\\\*\\\*\/?/g, '.*')
    .replaceAll('\\*', '[^/]*');
  const paths = [];
  for await (const { name = '/' } of client.listObjectsV2(bucket, root, true) as AsyncIterable<{
    name?: string;
  }>) {
    const path = name.slice(root.length);
    if (!name.endsWith('/') && new RegExp(`^${wildcards}$`).test(path)) paths.push(path);
  }
  return dataPaths(paths).map((path) => root + path);
}

export async function download(
  session: Session,
  name: string,
  source: string,
): Promise<NamedFile[]> {
  if (!URL.canParse(source)) throw new InputError(`${name} is not a URL like s3://bucket/key.`);
  const url = new URL(source);
  const { client, origin } = await s3Client(url);
  const files = [];
  try {
    for (const key of await findKeys(
      client,
      url.hostname,
      decodeURIComponent(url.pathname.slice(1)),
    )) {
      // Only folders such as `year=2024` are kept: they are columns, and cannot lead elsewhere.
      const partitions = key
        .split('/')
        .slice(0, -1)
        .filter((part) => /^[^\\]+=[^\\]*$/.test(part));
      const folder = join(session.scratch('s3'), ...partitions);
      await mkdir(folder, { recursive: true });
      const path = join(folder, 'object');
      await pipeline(
        await client.getObject(url.hostname, key),
        createWriteStream(path),
        session.call,
      );
      files.push({ path, name: `s3://${url.hostname}/${key}` });
    }
  } catch (error) {
    const cause = messageOf(error) || String(codeOf(error));
    throw /^E[A-Z_]+$/.test(String(codeOf(error)))
      ? new UnavailableError(`Cannot reach ${origin} for ${name}: ${cause}.`)
      : new InputError(`Cannot read ${name}: ${cause}. Check the bucket and the AWS_ variables.`);
  }
  return files;
}
