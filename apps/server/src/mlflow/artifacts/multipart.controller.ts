import type { Readable } from 'node:stream';
import { Body, Param, Req, Res } from '@nestjs/common';
import { InputError } from '@tunery/contracts';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { Access, READERS } from '../../platform/access/policy.ts';
import { keepOpen, StreamedBody } from '../../platform/http/body.ts';
import { notImplemented } from '../../platform/http/http-error.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { integer, required } from '../protocol/fields.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { VersionFilesService } from '../registry/version-files.service.ts';
import { proxyKey, safePath } from './paths.ts';

const partNumber = integer.pipe(z.number().min(1).max(10_000));
const create = z.object({ path: required, num_parts: partNumber.default(1) });
const abort = z.object({ path: required, upload_id: required.max(1024) });
const complete = abort.extend({
  parts: z
    .array(z.object({ part_number: partNumber, etag: z.string().regex(/^"?[\w-]+"?$/) }))
    .min(1)
    .refine(
      (parts) => parts.every((part, i) => part.part_number === i + 1),
      'expected parts 1, 2, 3… in order',
    ),
});

@MlflowController('mlflow-artifacts', { read: READERS, write: ['worker', 'writer'] })
export class MultipartController {
  constructor(
    private readonly store: ArtifactStore,
    private readonly files: VersionFilesService,
  ) {}

  @Route('POST', 'mpu/create/*')
  async create(
    @Param('*') folder: string,
    @Message(create) m: z.output<typeof create>,
    @Req() request: FastifyRequest,
  ): Promise<object> {
    await this.files.checkUnowned(keyOf(folder, m.path));
    const { id, urls } = await this.store.createUpload(keyOf(folder, m.path), m.num_parts);
    const here = `${request.protocol}://${request.host}/api/2.0/mlflow-artifacts/mpu/parts/${id}`;
    const credentials = Array.from({ length: m.num_parts }, (_, i) => ({
      url: urls?.[i] ?? `${here}/${i + 1}`,
      part_number: i + 1,
    }));
    return { upload_id: id, credentials };
  }

  /** Clients send no credentials here: the upload's random id is the permission. */
  @Route('PUT', 'mpu/parts/:id/:part')
  @Access('anyone')
  @StreamedBody()
  async part(
    @Param('id') id: string,
    @Param('part', { schema: partNumber }) part: number,
    @Body() content: Readable,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<void> {
    void reply.header('etag', await this.store.putPart(id, part, keepOpen(content)));
  }

  @Route('POST', 'mpu/complete/*')
  async complete(
    @Param('*') folder: string,
    @Message(complete) m: z.output<typeof complete>,
  ): Promise<void> {
    await this.files.checkUnowned(keyOf(folder, m.path));
    const parts = m.parts.map(({ part_number: number, etag }) => ({ number, etag }));
    return this.store.completeUpload(keyOf(folder, m.path), m.upload_id, parts);
  }

  @Route('POST', 'mpu/abort/*')
  abort(@Param('*') folder: string, @Message(abort) m: z.output<typeof abort>): Promise<void> {
    return this.store.abortUpload(keyOf(folder, m.path), m.upload_id);
  }

  /** On this answer, clients download through the server. */
  @Route('GET', 'presigned/*')
  presigned(): never {
    throw notImplemented('Tunery streams downloads itself, and gives no presigned URLs for them.');
  }
}

/** Older clients send the file's whole local path. */
function keyOf(folder: string, file: string): string {
  const name = safePath(file.split(/[/\\]/).at(-1) ?? '');
  if (name === '') throw new InputError('The path must end in a file name.');
  return proxyKey(folder, name);
}
