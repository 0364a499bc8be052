import { Injectable } from '@nestjs/common';
import { InputError, NotFoundError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';
import { ModelsService } from './models.service.ts';
import { canonicalStage, checkAlias, checkModelName, STAGES } from './names.ts';
import { VersionsRepository } from './versions.repository.ts';
import type { ModelVersion } from './views.ts';

/** Finds a version by its number, an alias or a stage. */
@Injectable()
export class VersionFinder {
  constructor(
    private readonly versions: VersionsRepository,
    private readonly models: ModelsService,
  ) {}

  async byNumber(name: string, version: string, db?: Queryable): Promise<ModelVersion> {
    checkModelName(name);
    const row = await this.versions.find(name, version, db);
    if (!row)
      throw new NotFoundError(`Model Version (name=${name}, version=${version}) not found.`);
    return row;
  }

  /** The alias `latest` always names the highest version. */
  async byAlias(name: string, alias: string, db?: Queryable): Promise<ModelVersion> {
    checkAlias(alias);
    if (alias.toLowerCase() === 'latest') return this.latest(name, [], db);
    const row = await this.versions.findByAlias(name, alias, db);
    if (row) return row;
    const aliases = (await this.models.get(name, db)).aliases.map((held) => held.alias);
    throw new InputError(
      `Registered model alias ${alias} not found. ${name} has: ${aliases.join(', ') || 'no aliases'}.`,
    );
  }

  /** The highest version in each of `stages`, or in every stage if none is named. */
  async latestByStage(name: string, stages: string[], db?: Queryable): Promise<ModelVersion[]> {
    const { latestVersions } = await this.models.get(name, db);
    const wanted = stages.length > 0 ? stages.map(canonicalStage) : STAGES;
    return latestVersions.filter(({ stage }) => wanted.includes(stage));
  }

  async latest(name: string, stages: string[], db?: Queryable): Promise<ModelVersion> {
    const latest = (await this.latestByStage(name, stages, db)).at(-1);
    if (!latest) throw new NotFoundError(`Latest version not found for model ${name}.`);
    return latest;
  }
}
