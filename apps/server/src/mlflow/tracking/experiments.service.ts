import { Injectable } from '@nestjs/common';
import { ConflictError, InputError, NotFoundError } from '@tunery/contracts';
import { Database, type Queryable } from '../../platform/database/database.ts';
import { isUniqueViolation } from '../../platform/database/failures.ts';
import { checkLocation } from '../artifacts/paths.ts';
import { checkLength } from '../protocol/limits.ts';
import { checkedTags, type Pair, type Pairs, toWire } from '../protocol/pairs.ts';
import { ExperimentEntity } from './experiment.entity.ts';
import { ExperimentsRepository } from './experiments.repository.ts';

const MAX_NAME = 500;
const MAX_EXPERIMENT_TAG = 20_000;

export function experimentToWire(row: ExperimentEntity): object {
  return {
    experiment_id: String(row.id),
    name: row.name,
    artifact_location: row.artifactLocation,
    lifecycle_stage: row.deletedAt === null ? 'active' : 'deleted',
    last_update_time: row.updatedAt,
    creation_time: row.createdAt,
    tags: toWire(row.tags),
    workspace: 'default',
  };
}

/** An experiment's id is a string here, as it is in MLflow's API. */
@Injectable()
export class ExperimentsService {
  constructor(
    private readonly experiments: ExperimentsRepository,
    private readonly database: Database,
  ) {}

  async create(
    { name, location, tags }: { name: string; location?: string; tags?: Pairs },
    db?: Queryable,
  ): Promise<string> {
    checkName(name);
    if (location) checkLocation('artifact_location', location);
    const id = await this.experiments.insert(
      { name, customLocation: location || null, tags: checkedTags(tags, MAX_EXPERIMENT_TAG) },
      db,
    );
    if (id === undefined) throw nameTaken(name);
    return String(id);
  }

  /** The id of the active experiment of this name, which is created if need be. */
  async ensure(name: string, db?: Queryable): Promise<string> {
    let row = await this.find(name, db);
    if (!row) {
      try {
        return await this.create({ name }, db);
      } catch (error) {
        row = error instanceof ConflictError ? await this.find(name, db) : null;
        if (!row) throw error;
      }
    }
    if (row.deletedAt !== null) {
      throw new ConflictError(
        `The experiment "${name}" is deleted. Restore it, or free its name with \`tunery gc\`.`,
      );
    }
    return String(row.id);
  }

  find(name: string, db?: Queryable): Promise<ExperimentEntity | null> {
    return this.experiments.find({ name }, db);
  }

  async get(id: string, db?: Queryable): Promise<ExperimentEntity> {
    const row = await this.experiments.find({ id: Number(id) }, db);
    if (!row) throw noExperiment(id);
    return row;
  }

  async getActive(id: string, db?: Queryable): Promise<ExperimentEntity> {
    const row = await this.get(id, db);
    if (row.deletedAt !== null) {
      throw new InputError(
        `The experiment ${id} must be in the 'active' state. Current state is deleted.`,
      );
    }
    return row;
  }

  async rename(id: string, name: string): Promise<void> {
    checkName(name);
    await this.experiments.rename((await this.getActive(id)).id, name).catch((error: unknown) => {
      throw isUniqueViolation(error) ? nameTaken(name) : error;
    });
  }

  /** Deletes or restores the experiment and all its runs. */
  async setDeleted(id: string, deleted: boolean): Promise<void> {
    const changed = await this.database.transaction((tx) =>
      this.experiments.setDeleted(tx, Number(id), deleted),
    );
    if (!changed) throw noExperiment(id, deleted ? 'active' : 'deleted');
  }

  async setTag(id: string, tag: Pair): Promise<void> {
    const set = checkedTags([tag], MAX_EXPERIMENT_TAG);
    await this.experiments.changeTags((await this.getActive(id)).id, { set });
  }

  async deleteTag(id: string, key: string): Promise<void> {
    const row = await this.getActive(id);
    if (!Object.hasOwn(row.tags, key))
      throw new NotFoundError(`No tag with name: ${key} in experiment with id ${id}.`);
    await this.experiments.changeTags(row.id, { remove: key });
  }
}

function checkName(name: string): void {
  if (name.trim() === '') throw new InputError('Invalid experiment name: it cannot be blank.');
  checkLength('An experiment name', name, MAX_NAME);
}

function noExperiment(id: string, stage = ''): NotFoundError {
  return new NotFoundError(`No ${stage && `${stage} `}Experiment with id=${id} exists.`);
}

function nameTaken(name: string): ConflictError {
  return new ConflictError(
    `Experiment(name=${name}) already exists. If it is deleted, \`tunery gc\` frees the name.`,
  );
}
