import { NotFoundError } from '@tunery/contracts';
import { z } from 'zod';
import { numericId, pair, pairs, required } from '../protocol/fields.ts';
import { Message, MlflowController, Route } from '../protocol/route.ts';
import { ExperimentsService, experimentToWire } from './experiments.service.ts';

const create = z.object({ name: required, artifact_location: z.string().optional(), tags: pairs });
const byName = z.object({ experiment_name: required });
const byId = z.object({ experiment_id: numericId });
const update = byId.extend({ new_name: required });
const setTag = byId.extend(pair.shape);
const deleteTag = byId.extend({ key: required });

@MlflowController('mlflow/experiments')
export class ExperimentsController {
  constructor(private readonly experiments: ExperimentsService) {}

  @Route('POST', 'create')
  async create(@Message(create) m: z.output<typeof create>): Promise<object> {
    const experiment = { name: m.name, location: m.artifact_location, tags: m.tags };
    return { experiment_id: await this.experiments.create(experiment) };
  }

  @Route('GET', 'get')
  async get(@Message(byId) m: z.output<typeof byId>): Promise<object> {
    const row = await this.experiments.get(m.experiment_id);
    return { experiment: experimentToWire(row) };
  }

  @Route('GET', 'get-by-name')
  async getByName(@Message(byName) m: z.output<typeof byName>): Promise<object> {
    const row = await this.experiments.find(m.experiment_name);
    if (!row)
      throw new NotFoundError(`Could not find experiment with name '${m.experiment_name}'.`);
    return { experiment: experimentToWire(row) };
  }

  @Route('POST', 'update')
  update(@Message(update) m: z.output<typeof update>): Promise<void> {
    return this.experiments.rename(m.experiment_id, m.new_name);
  }

  @Route('POST', 'delete')
  delete(@Message(byId) m: z.output<typeof byId>): Promise<void> {
    return this.experiments.setDeleted(m.experiment_id, true);
  }

  @Route('POST', 'restore')
  restore(@Message(byId) m: z.output<typeof byId>): Promise<void> {
    return this.experiments.setDeleted(m.experiment_id, false);
  }

  @Route('POST', 'set-experiment-tag')
  setTag(@Message(setTag) m: z.output<typeof setTag>): Promise<void> {
    return this.experiments.setTag(m.experiment_id, m);
  }

  @Route('POST', 'delete-experiment-tag')
  deleteTag(@Message(deleteTag) m: z.output<typeof deleteTag>): Promise<void> {
    return this.experiments.deleteTag(m.experiment_id, m.key);
  }
}
