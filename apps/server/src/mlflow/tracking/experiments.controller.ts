import { NotFoundError } from '@tunery/contracts';
import { z } from 'zod';
import { Database } from '../../platform/database/database.ts';
import { numericId, pair, pairs, required } from '../protocol/fields.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import * as experiments from './experiments.ts';

const create = z.object({ name: required, artifact_location: z.string().optional(), tags: pairs });
const byName = z.object({ experiment_name: required });
const byId = z.object({ experiment_id: numericId });
const update = byId.extend({ new_name: required });
const setTag = byId.extend(pair.shape);
const deleteTag = byId.extend({ key: required });

@MlflowController('mlflow/experiments')
export class ExperimentsController {
  constructor(private readonly db: Database) {}

  @Route('POST', 'create')
  async create(@Message(create) m: z.output<typeof create>): Promise<object> {
    const experiment = { name: m.name, location: m.artifact_location, tags: m.tags };
    return { experiment_id: await experiments.createExperiment(this.db, experiment) };
  }

  @Route('GET', 'get')
  async get(@Message(byId) m: z.output<typeof byId>): Promise<object> {
    const row = await experiments.getExperiment(this.db, m.experiment_id);
    return { experiment: experiments.experimentToWire(row) };
  }

  @Route('GET', 'get-by-name')
  async getByName(@Message(byName) m: z.output<typeof byName>): Promise<object> {
    const row = await experiments.findExperiment(this.db, m.experiment_name);
    if (!row) throw new NotFoundError(`No experiment is named "${m.experiment_name}".`);
    return { experiment: experiments.experimentToWire(row) };
  }

  @Route('POST', 'update')
  update(@Message(update) m: z.output<typeof update>): Promise<void> {
    return experiments.renameExperiment(this.db, m.experiment_id, m.new_name);
  }

  @Route('POST', 'delete')
  delete(@Message(byId) m: z.output<typeof byId>): Promise<void> {
    return experiments.setExperimentDeleted(this.db, m.experiment_id, true);
  }

  @Route('POST', 'restore')
  restore(@Message(byId) m: z.output<typeof byId>): Promise<void> {
    return experiments.setExperimentDeleted(this.db, m.experiment_id, false);
  }

  @Route('POST', 'set-experiment-tag')
  setTag(@Message(setTag) m: z.output<typeof setTag>): Promise<void> {
    return experiments.setExperimentTag(this.db, m.experiment_id, m);
  }

  @Route('POST', 'delete-experiment-tag')
  deleteTag(@Message(deleteTag) m: z.output<typeof deleteTag>): Promise<void> {
    return experiments.deleteExperimentTag(this.db, m.experiment_id, m.key);
  }
}
