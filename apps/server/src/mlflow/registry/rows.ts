import { InputError, NotFoundError } from '@tunery/contracts';
import { checkLength, isPlainPath } from '../protocol/limits.ts';
import { nonEmpty, toWire } from '../protocol/pairs.ts';

export const MAX_REGISTRY_TAG = 100_000;
export const MAX_DESCRIPTION = 5000;
/** MLflow keeps prompts in the registry, as models with this tag. */
export const PROMPT_TAG = 'mlflow.prompt.is_prompt';

export interface ModelVersion {
  name: string;
  version: string;
  source: string;
  /** Where the files are: `source`, unless that is a `models:/` URI. */
  storageLocation: string;
  runId: string | null;
  runLink: string | null;
  description: string | null;
  stage: string;
  tags: Record<string, string>;
  aliases: string[];
  createdAt: number;
  updatedAt: number;
}

export interface RegisteredModel {
  id: number;
  name: string;
  description: string | null;
  tags: Record<string, string>;
  aliases: { alias: string; version: string }[];
  /** The highest version in each stage. */
  latestVersions: ModelVersion[];
  createdAt: number;
  updatedAt: number;
}

/** A `ModelVersion` from the version `v` of the model `m`. */
export const VERSION_COLUMNS = `m.name, v.version::text, v.source,
  v.storage_location AS "storageLocation", v.run_id AS "runId", v.run_link AS "runLink",
  v.description, v.stage, v.tags, v.created_at AS "createdAt", v.updated_at AS "updatedAt",
  ARRAY(SELECT alias FROM model_aliases a WHERE a.model = v.model AND a.version = v.version
    ORDER BY alias) AS aliases`;

export const VERSIONS = 'model_versions v JOIN registered_models m ON m.id = v.model';

/** A `RegisteredModel` from the model `m`. */
export const MODEL_COLUMNS = `m.id, m.name, m.description, m.tags,
  m.created_at AS "createdAt", m.updated_at AS "updatedAt",
  to_json(ARRAY(SELECT a FROM (SELECT alias, version::text FROM model_aliases
    WHERE model = m.id ORDER BY alias) a)) AS aliases,
  to_json(ARRAY(SELECT l FROM (SELECT ${VERSION_COLUMNS} FROM model_versions v
    WHERE v.model = m.id AND v.version IN
      (SELECT max(version) FROM model_versions WHERE model = m.id GROUP BY stage)
    ORDER BY v.version) l)) AS "latestVersions"`;

export function versionToWire(version: ModelVersion): object {
  return {
    name: version.name,
    version: version.version,
    creation_timestamp: version.createdAt,
    last_updated_timestamp: version.updatedAt,
    current_stage: version.stage,
    description: version.description ?? undefined,
    source: version.source,
    run_id: version.runId ?? undefined,
    status: 'READY',
    tags: toWire(version.tags),
    run_link: version.runLink ?? undefined,
    aliases: nonEmpty(version.aliases),
  };
}

export function modelToWire(model: RegisteredModel): object {
  return {
    name: model.name,
    creation_timestamp: model.createdAt,
    last_updated_timestamp: model.updatedAt,
    description: model.description || undefined,
    latest_versions: nonEmpty(
      model.latestVersions.map((each) => versionToWire({ ...each, aliases: [] })),
    ),
    tags: toWire(model.tags),
    aliases: nonEmpty(model.aliases),
  };
}

export function checkModelName(name: string): void {
  checkLength('A model name', name, 256);
  if (name.trim() === '' || /[/:]/.test(name) || !isPlainPath(name)) {
    throw new InputError(
      `Invalid model name ${JSON.stringify(name)}: it cannot be blank, contain / or :, or start with "..".`,
    );
  }
}

export function noModel(name: string): NotFoundError {
  return new NotFoundError(`Registered Model with name=${name} not found.`);
}
