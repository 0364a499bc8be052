import { type Pair, tagOf } from '../runs/mlflow.ts';

export interface RegisteredModel {
  name: string;
  last_updated_timestamp: number;
  aliases?: { alias: string; version: string }[];
  latest_versions?: Version[];
}

export interface Version {
  version: string;
  creation_timestamp: number;
  run_id?: string;
  tags?: Pair[];
}

export const ownTag = (version: Version, name: string): string | undefined =>
  tagOf(version.tags, `tunery.${name}`);

export function versionOptions(versions: Version[]): [string, string][] {
  return versions.map((one) => [
    one.version,
    `v${one.version} ${ownTag(one, 'algorithm') ?? ''}`.trim(),
  ]);
}
