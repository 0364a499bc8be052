import { Injectable } from '@nestjs/common';
import { InputError, NotFoundError } from '@tunery/contracts';
import type { Transaction } from '../../platform/database/database.ts';
import { checkLocation, isWithin } from '../artifacts/paths.ts';
import { LoggedModelsService } from '../tracking/logged-models.service.ts';
import { RunsService } from '../tracking/runs.service.ts';
import { VersionFinder } from './version-finder.ts';

export interface Source {
  source: string;
  runId?: string;
  /** The logged model that the version is made from. */
  modelId?: string;
}

interface ResolvedSource extends Source {
  storageLocation: string;
}

@Injectable()
export class SourceResolver {
  constructor(
    private readonly finder: VersionFinder,
    private readonly runs: RunsService,
    private readonly loggedModels: LoggedModelsService,
  ) {}

  /**
   * Finds where a new version's files are. A source on this server, or on its disk, must lie inside
   * the run or logged model that the request names. The location is only stored, never opened.
   */
  async resolve(tx: Transaction, given: Source): Promise<ResolvedSource> {
    const { source } = given;
    checkLocation('source', source);
    const scheme = /^([a-z][\w+.-]+):/i.exec(source)?.[1]?.toLowerCase() ?? 'file';
    if (scheme === 'models' && !/^models:\/[^/@]+\/?$/.test(source))
      return this.fromVersion(tx, given);

    const refuse = (rule: string): never => {
      throw new InputError(`Invalid model version source '${source}': ${rule}.`);
    };
    const orRefuse = (error: unknown): never => {
      if (error instanceof NotFoundError) refuse(error.message.replace(/\.$/, ''));
      throw error;
    };
    const modelId = scheme === 'models' ? source.split('/')[1] : given.modelId;
    if (given.modelId && given.modelId !== modelId) refuse('it names another model than model_id');
    const model = modelId ? await this.loggedModels.get(modelId, tx).catch(orRefuse) : undefined;
    const runId = given.runId || model?.sourceRunId || given.runId;

    if (scheme === 'runs' && (model || !runId || !isWithin(source, `runs:/${runId}`))) {
      refuse('a runs:/ source must name the run given as run_id');
    }
    if (scheme === 'file' || scheme === 'mlflow-artifacts') {
      const owner = model ?? (runId ? await this.runs.get(runId, tx).catch(orRefuse) : undefined);
      if (!owner || !isWithin(source, owner.artifactUri)) {
        refuse('it must lie inside the artifacts of the run or model given as run_id or model_id');
      }
    }
    const storageLocation = scheme === 'models' && model ? model.artifactUri : source;
    return { source, storageLocation, runId, modelId };
  }

  private async fromVersion(tx: Transaction, { source, runId }: Source): Promise<ResolvedSource> {
    const [, name, mark, which = ''] = /^models:\/([^/]+)([/@])([^/@]+)$/.exec(source) ?? [];
    if (!name) {
      throw new InputError(
        `Invalid source '${source}': write models:/NAME/VERSION or models:/NAME@ALIAS.`,
      );
    }
    const original =
      mark === '@' || /^latest$/i.test(which)
        ? await this.finder.byAlias(name, which, tx)
        : /^\d+$/.test(which)
          ? await this.finder.byNumber(name, which, tx)
          : await this.finder.latest(name, [which], tx);
    if (runId !== undefined && runId !== (original.runId ?? '')) {
      throw new InputError(`Invalid source '${source}': run_id must be that version's run.`);
    }
    return {
      source: `models:/${name}/${original.version}`,
      storageLocation: original.storageLocation,
      runId: original.runId ?? undefined,
    };
  }
}
