import { tmpdir } from 'node:os';
import { Injectable } from '@nestjs/common';
import type { GcReport, GcRequest } from '@tunery/contracts';
import { Database } from '../../platform/database/database.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { removeOrphans } from '../../platform/storage/leftovers.ts';
import { storeKeyOf } from '../artifacts/paths.ts';
import { type Collected, GcRepository } from './gc.repository.ts';

const BATCH = 200;
/** An upload untouched for this long is taken for abandoned. */
const UPLOAD_GRACE_MS = 24 * 3600 * 1000;

@Injectable()
export class GcService {
  private readonly draftFolders: (() => Promise<string[]>)[] = [];
  constructor(
    private readonly garbage: GcRepository,
    private readonly store: ArtifactStore,
    private readonly database: Database,
  ) {}

  /** Lets a feature name the folders in which it makes drafts. */
  addDraftFolders(list: () => Promise<string[]>): void {
    this.draftFolders.push(list);
  }

  /** Removes for good what was deleted long enough ago, except the files of registered versions. */
  async collect({ olderThanSeconds, dryRun }: GcRequest): Promise<GcReport> {
    const cutoff = await this.garbage.timeAgo(Math.round(1000 * olderThanSeconds));
    const report = { experiments: 0, runs: 0, loggedModels: 0, uploads: 0, kept: 0 };
    for (const kind of ['runs', 'loggedModels'] as const) {
      const due = await this.garbage.due(kind, cutoff);
      const ids = due.filter((row) => !row.kept).map((row) => row.id);
      report.kept += due.length - ids.length;
      for (let i = 0; i < ids.length; i += BATCH) {
        const batch = ids.slice(i, i + BATCH);
        report[kind] += dryRun ? batch.length : await this.purge(kind, batch, cutoff);
      }
    }
    const experiments = await this.garbage.dueExperiments(cutoff);
    report.experiments = experiments.length;
    if (dryRun) return report;
    for (const { id } of experiments)
      await this.database.transaction((tx) => this.garbage.purgeExperiment(tx, id));
    report.uploads = await this.store.sweep(new Date(Date.now() - UPLOAD_GRACE_MS));
    const folders = (await Promise.all(this.draftFolders.map((list) => list()))).flat();
    for (const folder of new Set(folders)) report.uploads += await removeOrphans(folder);
    // Not counted, since every server on the machine shares the temporary folder.
    await removeOrphans(tmpdir());
    return report;
  }

  /** Files go before rows, so that an interrupted purge is finished by the next. */
  private purge(kind: Collected, ids: string[], cutoff: number): Promise<number> {
    return this.database.transaction(async (tx) => {
      const rows = await this.garbage.lockDue(tx, kind, ids, cutoff);
      for (const { artifactUri } of rows) {
        const key = storeKeyOf(artifactUri);
        if (key?.endsWith('/artifacts'))
          await this.store.delete(key.slice(0, -'/artifacts'.length));
      }
      await this.garbage.delete(
        tx,
        kind,
        rows.map(({ id }) => id),
      );
      return rows.length;
    });
  }
}
