import type { Readable } from 'node:stream';

export interface Entry {
  name: string;
  /** Absent for a folder. */
  size?: number;
}

export interface Part {
  number: number;
  etag: string;
}

/** Both ends are included, and lie within the file. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface Upload {
  id: string;
  /** Where the client sends each part. Absent when parts come through `putPart`. */
  urls?: string[];
}

/**
 * Files under `/`-separated keys. A reader sees a file's old bytes or its new ones, never a mix,
 * and a write that fails leaves the old ones. Inject it by this class.
 */
export abstract class ArtifactStore {
  abstract put(key: string, content: AsyncIterable<Uint8Array>): Promise<void>;

  /** Throws `NotFoundError` unless `key` is a file. `size` is that of the stream. */
  abstract get(key: string, range?: ByteRange): Promise<{ size: number; stream: Readable }>;

  /** Undefined unless `key` is a file. */
  abstract size(key: string): Promise<number | undefined>;

  /** One level, sorted by name. A file, like an absent folder, has no entries. */
  abstract list(key: string): Promise<Entry[]>;

  /** Deletes a file or a whole folder, if there is one. */
  abstract delete(key: string): Promise<void>;

  /** Begins a file that arrives in parts, numbered from 1, and appears on `completeUpload`. */
  abstract createUpload(key: string, parts: number): Promise<Upload>;

  /** Stores one part of an upload that has no `urls`, and gives its ETag. */
  abstract putPart(id: string, part: number, content: AsyncIterable<Uint8Array>): Promise<string>;

  abstract completeUpload(key: string, id: string, parts: Part[]): Promise<void>;

  abstract abortUpload(key: string, id: string): Promise<void>;

  /** Discards what uploads last touched before `time` left unfinished, or a dead process did, and counts them. */
  abstract sweep(time: Date): Promise<number>;
}

export function byName(a: Entry, b: Entry): number {
  return Buffer.compare(Buffer.from(a.name), Buffer.from(b.name));
}
