// Files by what owns them. MLflow made these routes for its web pages, and scripts use them too.
import type { Readable } from 'node:stream';
import { Body, Controller, Get, Param, Query, Res, StreamableFile } from '@nestjs/common';
import { InputError } from '@tunery/contracts';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { Access, READERS } from '../../platform/access/policy.ts';
import { keepOpen, StreamedBody } from '../../platform/http/body.ts';
import { required } from '../protocol/fields.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { VersionFilesService } from '../registry/version-files.service.ts';
import { VersionFinder } from '../registry/version-finder.ts';
import { LoggedModelsService } from '../tracking/logged-models.service.ts';
import { RunsService } from '../tracking/runs.service.ts';
import { DownloadsService } from './downloads.service.ts';
import { keyUnder, safePath } from './paths.ts';

const ofRun = z.object({ run_id: required, path: required });
const ofVersion = z.object({
  name: required,
  version: z.string().regex(/^\d{1,9}$/),
  path: required,
});
const ofModel = z.object({ artifact_file_path: required });
const upload = z.preprocess(
  (query: Record<string, unknown>) => ({ run_id: query.run_uuid, ...query }),
  ofRun,
);

@Controller()
@Access(READERS)
export class RootFilesController {
  constructor(
    private readonly runs: RunsService,
    private readonly versions: VersionFinder,
    private readonly files: VersionFilesService,
    private readonly downloads: DownloadsService,
  ) {}

  @Get('get-artifact')
  async ofRun(
    @Message(ofRun) m: z.output<typeof ofRun>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<StreamableFile> {
    const { artifactUri } = await this.runs.get(m.run_id);
    return this.downloads.send(keyUnder(artifactUri, m.path), m.path, reply);
  }

  @Get('model-versions/get-artifact')
  async ofVersion(
    @Message(ofVersion) m: z.output<typeof ofVersion>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<StreamableFile> {
    const { storageLocation } = await this.versions.byNumber(m.name, m.version);
    return this.downloads.send(
      keyUnder(await this.files.locate(storageLocation), m.path),
      m.path,
      reply,
    );
  }
}

@MlflowController('mlflow')
export class FilesController {
  constructor(
    private readonly runs: RunsService,
    private readonly loggedModels: LoggedModelsService,
    private readonly files: VersionFilesService,
    private readonly downloads: DownloadsService,
  ) {}

  @Get('logged-models/:id/artifacts/files')
  async ofModel(
    @Param('id') id: string,
    @Message(ofModel) { artifact_file_path: path }: z.output<typeof ofModel>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<StreamableFile> {
    const { artifactUri } = await this.loggedModels.get(id);
    return this.downloads.send(keyUnder(artifactUri, path), path, reply);
  }

  @Route('POST', 'upload-artifact')
  @StreamedBody()
  async upload(
    @Query({ schema: upload }) m: z.output<typeof ofRun>,
    @Body() content: Readable,
  ): Promise<void> {
    if (safePath(m.path) === '') throw new InputError('The path must end in a file name.');
    const { artifactUri } = await this.runs.get(m.run_id);
    await this.files.put(keyUnder(artifactUri, m.path), keepOpen(content));
  }
}
