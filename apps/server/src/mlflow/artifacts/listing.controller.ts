import { Param } from '@nestjs/common';
import { InputError } from '@tunery/contracts';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { required } from '../protocol/fields.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { getLoggedModel } from '../tracking/logged-models.ts';
import { getRun } from '../tracking/runs.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { safePath, storeKeyOf } from './paths.ts';
import { entriesToWire } from './proxy.controller.ts';

const ofRun = z.object({ run_id: required, path: z.string().default('') });
const ofModel = z.object({ artifact_directory_path: z.string().default('') });

@MlflowController('mlflow')
export class ListingController {
  constructor(
    private readonly db: Database,
    private readonly store: ArtifactStore,
  ) {}

  @Route('GET', 'artifacts/list')
  async ofRun(@Message(ofRun) m: z.output<typeof ofRun>): Promise<object> {
    const path = safePath(m.path);
    return this.list((await getRun(this.db, m.run_id)).artifact_uri, path);
  }

  @Route('GET', 'logged-models/:id/artifacts/directories')
  async ofModel(
    @Param('id') id: string,
    @Message(ofModel) m: z.output<typeof ofModel>,
  ): Promise<object> {
    const path = safePath(m.artifact_directory_path);
    return this.list((await getLoggedModel(this.db, id)).artifact_uri, path);
  }

  private async list(uri: string, path: string): Promise<object> {
    const root = storeKeyOf(uri);
    if (root === undefined) {
      throw new InputError(
        `These artifacts are at ${uri}, outside this server's store. Read them there.`,
      );
    }
    const entries = await this.store.list(path ? `${root}/${path}` : root);
    return { root_uri: uri, files: entriesToWire(entries, path) };
  }
}
