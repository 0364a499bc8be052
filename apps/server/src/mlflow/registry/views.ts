// Models and versions as the rest of the server sees them, and as MLflow's clients do.
import { nonEmpty, toWire } from '../protocol/pairs.ts';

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
