import type { Readable } from 'node:stream';
import { Body, Get, Header, Param, StreamableFile } from '@nestjs/common';
import { InputError, NotFoundError } from '@tunery/contracts';
import { z } from 'zod';
import { Access } from '../../platform/access/policy.ts';
import { keepOpen, StreamedBody } from '../../platform/http/body.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { VersionFilesService } from '../registry/version-files.service.ts';
import { entriesToWire } from './entries.ts';
import { proxyKey, safePath } from './paths.ts';

const listing = z.object({ path: z.string().default('') });

@MlflowController('mlflow-artifacts/artifacts')
export class ProxyController {
  constructor(
    private readonly store: ArtifactStore,
    private readonly files: VersionFilesService,
  ) {}

  @Route('GET')
  async list(@Message(listing) m: z.output<typeof listing>): Promise<object> {
    return { files: entriesToWire(await this.store.list(proxyKey(m.path))) };
  }

  /** Always an opaque attachment: a logged page must not run with this server's origin. */
  @Get('*')
  @Header('x-content-type-options', 'nosniff')
  async download(@Param('*') path: string): Promise<StreamableFile> {
    const key = keyBelowRoot(path);
    const { size, stream } = await this.files.get(key).catch((error: unknown) => {
      throw error instanceof NotFoundError
        ? new NotFoundError(`There is no artifact ${path}.`)
        : error;
    });
    const name = encodeURIComponent(key.slice(key.lastIndexOf('/') + 1)).replace(
      /['()*]/g,
      (mark) => `%${mark.charCodeAt(0).toString(16)}`,
    );
    return new StreamableFile(stream, {
      type: 'application/octet-stream',
      disposition: `attachment; filename*=UTF-8''${name}`,
      length: size,
    });
  }

  @Route('PUT', '*')
  @Access(['worker', 'writer'])
  @StreamedBody()
  upload(@Param('*') path: string, @Body() content: Readable): Promise<void> {
    return this.files.put(keyBelowRoot(path), keepOpen(content));
  }

  @Route('DELETE', '*')
  delete(@Param('*') path: string): Promise<void> {
    return this.files.delete(keyBelowRoot(path));
  }
}

function keyBelowRoot(path: string): string {
  if (safePath(path) === '') throw new InputError('Name a file or folder below the root.');
  return proxyKey(path);
}
