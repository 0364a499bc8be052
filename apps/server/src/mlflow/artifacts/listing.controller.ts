import { Param } from '@nestjs/common';
import { z } from 'zod';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { required } from '../protocol/fields.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { LoggedModelsService } from '../tracking/logged-models.service.ts';
import { RunsService } from '../tracking/runs.service.ts';
import { entriesToWire } from './entries.ts';
import { keyUnder, safePath } from './paths.ts';

const ofRun = z.object({ run_id: required, path: z.string().default('') });
const ofModel = z.object({ artifact_directory_path: z.string().default('') });

@MlflowController('mlflow')
export class ListingController {
  constructor(
    private readonly runs: RunsService,
    private readonly loggedModels: LoggedModelsService,
    private readonly store: ArtifactStore,
  ) {}

  @Route('GET', 'artifacts/list')
  async ofRun(@Message(ofRun) m: z.output<typeof ofRun>): Promise<object> {
    const path = safePath(m.path);
    return this.list((await this.runs.get(m.run_id)).artifactUri, path);
  }

  @Route('GET', 'logged-models/:id/artifacts/directories')
  async ofModel(
    @Param('id') id: string,
    @Message(ofModel) m: z.output<typeof ofModel>,
  ): Promise<object> {
    const path = safePath(m.artifact_directory_path);
    return this.list((await this.loggedModels.get(id)).artifactUri, path);
  }

  private async list(uri: string, path: string): Promise<object> {
    return {
      root_uri: uri,
      files: entriesToWire(await this.store.list(keyUnder(uri, path)), path),
    };
  }
}
