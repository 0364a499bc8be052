import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { codeOf, InputError, messageOf, NotFoundError, UnavailableError } from '@tunery/contracts';
import type { BucketItem, Client } from 'minio';
import {
  ArtifactStore,
  byName,
  type ByteRange,
  type Entry,
  type Part,
  type Upload,
} from './artifact-store.ts';
import { checkStoreKey } from './store-keys.ts';

/** What one upload holds in memory. S3 allows 10,000 parts, so a file may have 156 GiB. */
const PART_BYTES = 2 ** 24;
const URL_SECONDS = 24 * 3600;
const ABSENT = ['NoSuchKey', 'NotFound', 'NoSuchUpload'];
const BAD_PARTS = ['InvalidPart', 'InvalidPartOrder', 'EntityTooSmall'];

/** A bucket on S3, MinIO or anything else that speaks their protocol. */
export class S3Store extends ArtifactStore {
  private constructor(
    private readonly client: Client,
    private readonly bucket: string,
    private readonly prefix: string,
  ) {
    super();
  }

  /** `url` is `s3://[key:secret@]bucket[/prefix][?endpoint=URL&region=NAME]`. */
  static async open(url: URL): Promise<S3Store> {
    const { client, origin } = await (await import('@tunery/datasets')).s3Client(url);
    if (!(await ask(client.bucketExists(url.hostname)))) {
      throw new InputError(`There is no bucket "${url.hostname}" at ${origin}. Create it first.`);
    }
    const prefix = decodeURIComponent(url.pathname).replace(/^\/+|\/+$/g, '');
    return new S3Store(client, url.hostname, prefix && `${prefix}/`);
  }

  /** The client's own streaming holds 528 MiB parts when the length is unknown, so this cuts them. */
  async put(key: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const { client, bucket } = this;
    const name = this.nameOf(key);
    const parts: Part[] = [];
    let id: string | undefined;
    try {
      for await (const bytes of inParts(content)) {
        if (!id && bytes.length < PART_BYTES) {
          await ask(client.putObject(bucket, name, bytes));
          return;
        }
        if (bytes.length === 0) break;
        id ??= await ask(client.initiateNewMultipartUpload(bucket, name, {}));
        const part = {
          bucketName: bucket,
          objectName: name,
          uploadID: encodeURIComponent(id),
          partNumber: parts.length + 1,
          headers: {},
        };
        parts.push({
          number: part.partNumber,
          etag: (await ask(client.uploadPart(part, bytes))).etag,
        });
      }
      if (id) await this.completeUpload(key, id, parts);
    } catch (error) {
      if (id) await this.abortUpload(key, id).catch(() => {});
      throw error;
    }
  }

  async get(key: string, range?: ByteRange): Promise<{ size: number; stream: Readable }> {
    const { client, bucket } = this;
    const name = this.nameOf(key);
    const stream = await ask(
      range
        ? client.getPartialObject(bucket, name, range.start, range.end - range.start + 1)
        : client.getObject(bucket, name),
    );
    return { size: Number((stream as IncomingMessage).headers['content-length']), stream };
  }

  async size(key: string): Promise<number | undefined> {
    return (await this.stat(key))?.size;
  }

  async list(key: string): Promise<Entry[]> {
    const folder = `${this.nameOf(key)}/`;
    const entries: Entry[] = [];
    for await (const page of this.pages(folder, '/')) {
      for (const { name, prefix, size } of page) {
        if (prefix) entries.push({ name: prefix.slice(folder.length, -1) });
        else if (name && name !== folder) entries.push({ name: name.slice(folder.length), size });
      }
    }
    return entries.sort(byName);
  }

  async delete(key: string): Promise<void> {
    const name = this.nameOf(key);
    for await (const page of this.pages(`${name}/`, '')) {
      const names = page.flatMap((item) => item.name ?? []);
      const [failure] = await ask(this.client.removeObjects(this.bucket, names));
      if (failure) throw new UnavailableError(`The artifact store would not delete all of ${key}.`);
    }
    await ask(this.client.removeObject(this.bucket, name));
  }

  async createUpload(key: string, parts: number): Promise<Upload> {
    const name = this.nameOf(key);
    const id = await ask(this.client.initiateNewMultipartUpload(this.bucket, name, {}));
    const urls = [];
    for (let part = 1; part <= parts; part++) {
      const query = { uploadId: id, partNumber: String(part) };
      urls.push(await ask(this.client.presignedUrl('PUT', this.bucket, name, URL_SECONDS, query)));
    }
    return { id, urls };
  }

  async putPart(): Promise<string> {
    throw new NotFoundError('There is no such upload: parts go straight to the object store.');
  }

  async completeUpload(key: string, id: string, parts: Part[]): Promise<void> {
    const etags = parts.map(({ number, etag }) => ({
      part: number,
      etag: etag.replaceAll('"', ''),
    }));
    try {
      await ask(this.client.completeMultipartUpload(this.bucket, this.nameOf(key), id, etags));
    } catch (error) {
      // A repeated request finds the upload gone, and the file there with these parts' ETag.
      const digests = Buffer.from(etags.map(({ etag }) => etag).join(''), 'hex');
      const expected = `${createHash('md5').update(digests).digest('hex')}-${parts.length}`;
      if ((await this.stat(key))?.etag !== expected) throw error;
    }
  }

  async abortUpload(key: string, id: string): Promise<void> {
    await ask(
      this.client.abortMultipartUpload(this.bucket, this.nameOf(key), encodeURIComponent(id)),
    ).catch(ignoreAbsent);
  }

  async sweep(time: Date): Promise<number> {
    let count = 0;
    for (let [key, id] = ['', '']; ;) {
      const page = await ask(
        this.client.listIncompleteUploadsQuery(this.bucket, this.prefix, key, id, ''),
      );
      // The bucket may be shared, so only uploads to our own folders are touched.
      for (const upload of page.uploads) {
        const path = upload.key.slice(this.prefix.length);
        if (!/^(mlflow|datasets)\//.test(path) || new Date(upload.initiated) >= time) continue;
        await this.abortUpload(path, upload.uploadId);
        count++;
      }
      if (!page.isTruncated) return count;
      [key, id] = [page.nextKeyMarker, page.nextUploadIdMarker];
    }
  }

  private nameOf(key: string): string {
    return this.prefix + checkStoreKey(key);
  }

  private stat(key: string): Promise<{ size: number; etag: string } | undefined> {
    return ask(this.client.statObject(this.bucket, this.nameOf(key))).catch(ignoreAbsent);
  }

  private async *pages(prefix: string, delimiter: string): AsyncIterable<BucketItem[]> {
    for (let token = ''; ;) {
      const page = await ask(
        this.client.listObjectsV2Query(this.bucket, prefix, token, delimiter, 1000, ''),
      );
      yield page.objects;
      if (!page.isTruncated) return;
      token = page.nextContinuationToken;
    }
  }
}

/** Whole parts, then the rest, which may be empty. The buffer is reused once a part is consumed. */
async function* inParts(content: AsyncIterable<Uint8Array>): AsyncIterable<Buffer> {
  let buffer = Buffer.allocUnsafe(2 ** 16);
  let filled = 0;
  for await (let chunk of content) {
    while (chunk.length > 0) {
      if (filled === buffer.length)
        buffer = Buffer.concat([buffer], Math.min(buffer.length * 16, PART_BYTES));
      const taken = chunk.subarray(0, buffer.length - filled);
      buffer.set(taken, filled);
      filled += taken.length;
      chunk = chunk.subarray(taken.length);
      if (filled < PART_BYTES) continue;
      yield buffer;
      filled = 0;
    }
  }
  yield buffer.subarray(0, filled);
}

/** Turns the client's failures into ours. */
async function ask<T>(request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    const code = String(codeOf(error));
    const reason = (messageOf(error) || code).replace(/\.$/, '');
    if (ABSENT.includes(code)) throw new NotFoundError(`${reason}.`);
    if (BAD_PARTS.includes(code)) throw new InputError(`${reason}.`);
    throw new UnavailableError(`The artifact store failed: ${reason}.`, { cause: error });
  }
}

function ignoreAbsent(error: unknown): undefined {
  if (error instanceof NotFoundError) return undefined;
  throw error;
}
