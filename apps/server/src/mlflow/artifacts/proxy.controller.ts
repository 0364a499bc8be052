import type { Readable } from 'node:stream';
import { Body, Get, Param, Res, StreamableFile } from '@nestjs/common';
import { InputError } from '@tunery/contracts';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { Access } from '../../platform/access/policy.ts';
import { keepOpen, StreamedBody } from '../../platform/http/body.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { VersionFilesService } from '../registry/version-files.service.ts';
import { DownloadsService } from './downloads.service.ts';
import { entriesToWire } from './entries.ts';
import { proxyKey, safePath } from './paths.ts';

const listing = z.object({ path: z.string().default('') });

@MlflowController('mlflow-artifacts/artifacts')
export class ProxyController {
  constructor(
    private readonly store: ArtifactStore,
    private readonly files: VersionFilesService,
    private readonly downloads: DownloadsService,
  ) {}

  @Route('GET')
  async list(@Message(listing) m: z.output<typeof listing>): Promise<object> {
    return { files: entriesToWire(await this.store.list(proxyKey(m.path))) };
  }

  @Get('*')
  download(
    @Param('*') path: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<StreamableFile> {
    return this.downloads.send(keyBelowRoot(path), path, reply);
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
