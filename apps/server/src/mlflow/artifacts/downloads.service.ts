import { Injectable, StreamableFile } from '@nestjs/common';
import { NotFoundError } from '@tunery/contracts';
import type { FastifyReply } from 'fastify';
import { HttpError } from '../../platform/http/http-error.ts';
import { ArtifactStore, type ByteRange } from '../../platform/storage/artifact-store.ts';
import { damaged } from '../../platform/storage/digests.ts';
import { VersionFilesService } from '../registry/version-files.service.ts';

/** Old clients read only the plain `filename`, which cannot hold every name. */
function dispositionOf(key: string): string {
  const name = key.slice(key.lastIndexOf('/') + 1);
  const plain = name.normalize('NFKD').replace(/[^ -~]/g, '') || 'download';
  const quoted = /^[\w!$%&'*+.^`|~-]+$/.test(plain)
    ? plain
    : `"${plain.replace(/["\\]/g, '\\$&')}"`;
  if (plain === name) return `attachment; filename=${quoted}`;
  const encoded = encodeURIComponent(name).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16)}`,
  );
  return `attachment; filename=${quoted}; filename*=UTF-8''${encoded}`;
}

/** Sends an artifact, or the range of it that the request asks for. */
@Injectable()
export class DownloadsService {
  constructor(
    private readonly store: ArtifactStore,
    private readonly files: VersionFilesService,
  ) {}

  /** Always an opaque attachment: a logged page must not run with this server's origin. */
  async send(key: string, path: string, reply: FastifyReply): Promise<StreamableFile> {
    const range = await this.rangeOf(key, reply);
    const { size, stream } = await (range ? this.store.get(key, range) : this.files.get(key)).catch(
      (error: unknown) => {
        throw error instanceof NotFoundError
          ? new NotFoundError(`File not found: there is no artifact ${path}.`)
          : error;
      },
    );
    void reply.headers({ 'x-content-type-options': 'nosniff', 'accept-ranges': 'bytes' });
    if (range)
      void reply
        .status(206)
        .header('content-range', `bytes ${range.start}-${range.end}/${range.total}`);
    return new StreamableFile(stream, {
      type: 'application/octet-stream',
      disposition: dispositionOf(key),
      length: size,
    });
  }

  /** HTTP lets a server ignore a range. This ignores several at once, and one on a condition. */
  private async rangeOf(
    key: string,
    reply: FastifyReply,
  ): Promise<(ByteRange & { total: number }) | undefined> {
    const { range = '', 'if-range': condition } = reply.request.headers;
    const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range) ?? [];
    const total = (first || last) && !condition ? await this.store.size(key) : undefined;
    if (!total) return undefined;
    // A part cannot be held against the digest of the whole.
    const bytes = (await this.files.recordOf(key))?.bytes ?? total;
    if (bytes !== total) throw damaged(key, `it has ${total} bytes, not ${bytes}`);
    const start = first ? Number(first) : Math.max(total - Number(last), 0);
    const end = Math.min(first && last ? Number(last) : Infinity, total - 1);
    if (start <= end) return { start, end, total };
    void reply.header('content-range', `bytes */${total}`);
    throw new HttpError(
      416,
      'BAD_INPUT',
      'BAD_REQUEST',
      `The range lies outside the file's ${total} bytes.`,
    );
  }
}
