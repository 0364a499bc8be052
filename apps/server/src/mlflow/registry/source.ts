import { InputError, NotFoundError } from '@tunery/contracts';
import { checkLocation, isWithin } from '../artifacts/paths.ts';
import type { Queryable } from '../../platform/database/database.ts';
import { getLoggedModel } from '../tracking/logged-models.ts';
import { getRun } from '../tracking/runs.ts';
import { getLatestVersion, getModelVersion, getVersionByAlias } from './lookup.ts';

export interface Source {
  source: string;
  runId?: string;
  /** The logged model that the version is made from. */
  modelId?: string;
}

interface ResolvedSource extends Source {
  storageLocation: string;
}

/**
 * Finds where a new version's files are. A source on this server, or on its disk, must lie inside
 * the run or logged model that the request names. The location is only stored, never opened.
 */
export async function resolveSource(db: Queryable, given: Source): Promise<ResolvedSource> {
  const { source } = given;
  checkLocation('source', source);
  const scheme = /^([a-z][\w+.-]+):/i.exec(source)?.[1]?.toLowerCase() ?? 'file';
  if (scheme === 'models' && !/^models:\/[^/@]+\/?$/.test(source)) return fromVersion(db, given);

  const refuse = (rule: string): never => {
    throw new InputError(`Invalid model version source '${source}': ${rule}.`);
  };
  const orRefuse = (error: unknown): never => {
    if (error instanceof NotFoundError) refuse(error.message.replace(/\.$/, ''));
    throw error;
  };
  const modelId = scheme === 'models' ? source.split('/')[1] : given.modelId;
  if (given.modelId && given.modelId !== modelId) refuse('it names another model than model_id');
  const model = modelId ? await getLoggedModel(db, modelId).catch(orRefuse) : undefined;
  const runId = given.runId || model?.source_run_id || given.runId;

  if (scheme === 'runs' && (model || !runId || !isWithin(source, `runs:/${runId}`))) {
    refuse('a runs:/ source must name the run given as run_id');
  }
  if (scheme === 'file' || scheme === 'mlflow-artifacts') {
    const owner = model ?? (runId ? await getRun(db, runId).catch(orRefuse) : undefined);
    if (!owner || !isWithin(source, owner.artifact_uri)) {
      refuse('it must lie inside the artifacts of the run or model given as run_id or model_id');
    }
  }
  const storageLocation = scheme === 'models' && model ? model.artifact_uri : source;
  return { source, storageLocation, runId, modelId };
}

async function fromVersion(db: Queryable, { source, runId }: Source): Promise<ResolvedSource> {
  const [, name, mark, which = ''] = /^models:\/([^/]+)([/@])([^/@]+)$/.exec(source) ?? [];
  if (!name) {
    throw new InputError(
      `Invalid source '${source}': write models:/NAME/VERSION or models:/NAME@ALIAS.`,
    );
  }
  const original =
    mark === '@' || /^latest$/i.test(which)
      ? await getVersionByAlias(db, name, which)
      : /^\d+$/.test(which)
        ? await getModelVersion(db, name, which)
        : await getLatestVersion(db, name, [which]);
  if (runId !== undefined && runId !== (original.runId ?? '')) {
    throw new InputError(`Invalid source '${source}': run_id must be that version's run.`);
  }
  return {
    source: `models:/${name}/${original.version}`,
    storageLocation: original.storageLocation,
    runId: original.runId ?? undefined,
  };
}
