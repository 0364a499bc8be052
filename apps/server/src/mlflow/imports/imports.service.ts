import { Injectable } from '@nestjs/common';
import { ConflictError } from '@tunery/contracts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { checkLocation } from '../artifacts/paths.ts';
import { AliasesService } from '../registry/aliases.service.ts';
import { ModelsService } from '../registry/models.service.ts';
import { VersionFilesService } from '../registry/version-files.service.ts';
import { ExperimentsService } from '../tracking/experiments.service.ts';
import { noRun } from '../tracking/runs.service.ts';
import { ImportsRepository } from './imports.repository.ts';
import type {
  ImportedExperiment,
  ImportedLoggedModel,
  ImportedModel,
  ImportedRun,
  ImportedRunEnd,
} from './messages.ts';

@Injectable()
export class ImportsService {
  constructor(
    private readonly imports: ImportsRepository,
    private readonly experiments: ExperimentsService,
    private readonly models: ModelsService,
    private readonly aliases: AliasesService,
    private readonly files: VersionFilesService,
    private readonly database: Database,
  ) {}

  /** Experiments are matched by name, since their ids are only counters. */
  experiment(m: ImportedExperiment): Promise<string> {
    return this.database.transaction(async (tx) => {
      const existing = await this.experiments.find(m.name, tx);
      if (existing && existing.deletedAt !== null && !m.lifecycle_stage) {
        throw new ConflictError(
          `A deleted experiment here is named "${m.name}". Restore it, or run \`tunery gc\`.`,
        );
      }
      const id = existing?.id ?? Number(await this.experiments.create({ name: m.name }, tx));
      await this.imports.addExperimentTags(tx, id, m.tags);
      if (!existing) await this.imports.backdateExperiment(tx, id, m);
      return String(id);
    });
  }

  /** For each of these runs that is wholly copied, how it looked at its source. */
  async runStates(runIds: string[]): Promise<Record<string, string>> {
    return Object.fromEntries(
      (await this.imports.copiedRuns(runIds)).map((run) => [run.uuid, run.importedAs!]),
    );
  }

  /** Creates or reopens the run, so that the ordinary routes can fill it. Gives its artifact URI. */
  beginRun(m: ImportedRun): Promise<string> {
    return this.database.transaction(async (tx) =>
      this.imports.openRun(tx, (await this.experiments.get(m.experiment_id, tx)).id, m),
    );
  }

  async endRun(m: ImportedRunEnd): Promise<void> {
    if (!(await this.imports.endRun(m))) throw noRun(m.info.run_id);
  }

  /** Gives the model's artifact URI. */
  async loggedModel(m: ImportedLoggedModel): Promise<string | undefined> {
    return this.imports.putLoggedModel((await this.experiments.get(m.experiment_id)).id, m);
  }

  /**
   * Copies a model whole or not at all, keeping its version numbers. Gives the versions whose files
   * are in no run or logged model here, and so still point where they did.
   */
  registeredModel(m: ImportedModel): Promise<string[]> {
    return this.database.transaction(async (tx) => {
      await this.models.ensure(tx, m.name);
      const id = await this.models.lock(tx, m.name);
      const elsewhere: string[] = [];
      for (const version of m.versions) {
        const source = (await this.relocate(tx, version.source)) ?? version.source;
        const location = await this.relocate(tx, version.download_uri);
        if (!location) elsewhere.push(String(version.version));
        const here = { ...version, source, download_uri: location ?? version.download_uri };
        if (!(await this.imports.putVersion(tx, id, here))) {
          throw new ConflictError(
            `"${m.name}" already has a different version ${version.version} here. Rename one of the two models.`,
          );
        }
        if (location)
          await this.files.record(tx, { model: id, version: version.version }, location);
      }
      await this.imports.mergeModel(tx, id, m);
      for (const held of m.aliases)
        await this.aliases.set({ name: m.name, ...held }, { cause: 'set' }, tx);
      return elsewhere;
    });
  }

  /** What a location inside a run or logged model has become here, where they keep their ids. */
  private async relocate(tx: Transaction, uri: string): Promise<string | undefined> {
    checkLocation('source', uri);
    const [, named] = /^runs:\/([0-9a-f]{32})/.exec(uri) ?? [];
    const [, id = named, path = ''] = /\/((?:m-)?[0-9a-f]{32})\/artifacts(\/.*)?$/.exec(uri) ?? [];
    const root = id && (await this.imports.artifactUriOf(tx, id));
    return root && (named ? uri : root + path);
  }
}
