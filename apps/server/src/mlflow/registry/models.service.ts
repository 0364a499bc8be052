import { Injectable } from '@nestjs/common';
import { ConflictError, NotFoundError } from '@tunery/contracts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { isUniqueViolation } from '../../platform/database/failures.ts';
import { Outbox } from '../../platform/outbox/outbox.ts';
import { checkKey, checkLength } from '../protocol/limits.ts';
import { checkedTags, type Pair, type Pairs } from '../protocol/pairs.ts';
import { ModelsRepository } from './models.repository.ts';
import { checkModelName, MAX_DESCRIPTION, MAX_REGISTRY_TAG } from './names.ts';
import type { RegisteredModel } from './views.ts';

interface NewModel {
  name: string;
  description?: string;
  tags?: Pairs;
}

/** Throws if the model with this id, or that version of it, is still needed. */
type DeletionGuard = (tx: Transaction, model: number, version?: number) => Promise<void>;

@Injectable()
export class ModelsService {
  private readonly guards: DeletionGuard[] = [];

  constructor(
    private readonly models: ModelsRepository,
    private readonly outbox: Outbox,
    private readonly database: Database,
  ) {}

  create(model: NewModel): Promise<RegisteredModel> {
    return this.database.transaction(async (tx) => {
      if (!(await this.insert(tx, model))) throw nameTaken(model.name);
      return this.get(model.name, tx);
    });
  }

  async ensure(tx: Transaction, name: string): Promise<void> {
    await this.insert(tx, { name });
  }

  private async insert(
    tx: Transaction,
    { name, description = '', tags: given }: NewModel,
  ): Promise<boolean> {
    checkModelName(name);
    checkLength('A description', description, MAX_DESCRIPTION);
    const tags = checkedTags(given, MAX_REGISTRY_TAG);
    const created = await this.models.insert(tx, { name, description, tags });
    if (created)
      await this.outbox.record(tx, 'registered_model.created', { name, tags, description });
    return created;
  }

  async get(name: string, db?: Queryable): Promise<RegisteredModel> {
    checkModelName(name);
    const model = await this.models.find(name, db);
    if (!model) throw noModel(name);
    return model;
  }

  /** Every change to a model, its versions or its aliases starts here, so they happen in one order. Gives its id. */
  async lock(tx: Transaction, name: string): Promise<number> {
    checkModelName(name);
    const id = await this.models.lock(tx, name);
    if (id === undefined) throw noModel(name);
    return id;
  }

  private change<T>(name: string, change: (tx: Transaction, id: number) => Promise<T>): Promise<T> {
    return this.database.transaction(async (tx) => change(tx, await this.lock(tx, name)));
  }

  describe(name: string, description: string): Promise<RegisteredModel> {
    checkLength('A description', description, MAX_DESCRIPTION);
    return this.change(name, async (tx, id) => {
      await this.models.update(tx, id, { description });
      return this.get(name, tx);
    });
  }

  rename(name: string, newName: string): Promise<RegisteredModel> {
    checkModelName(newName);
    return this.change(name, async (tx, id) => {
      await this.models.rename(tx, id, newName).catch((error: unknown) => {
        throw isUniqueViolation(error) ? nameTaken(newName) : error;
      });
      return this.get(newName, tx);
    });
  }

  /** Lets a higher group refuse a deletion. */
  guardDeletion(guard: DeletionGuard): void {
    this.guards.push(guard);
  }

  async checkDeletable(tx: Transaction, model: number, version?: number): Promise<void> {
    for (const guard of this.guards) await guard(tx, model, version);
  }

  delete(name: string): Promise<void> {
    return this.change(name, async (tx, id) => {
      await this.checkDeletable(tx, id);
      await this.models.delete(tx, id);
    });
  }

  setTag(name: string, tag: Pair): Promise<void> {
    const set = checkedTags([tag], MAX_REGISTRY_TAG);
    return this.change(name, (tx, id) => this.models.changeTags(tx, id, { set }));
  }

  deleteTag(name: string, key: string): Promise<void> {
    checkKey('tag', key);
    return this.change(name, (tx, id) => this.models.changeTags(tx, id, { remove: key }));
  }
}

function noModel(name: string): NotFoundError {
  return new NotFoundError(`Registered Model with name=${name} not found.`);
}

function nameTaken(name: string): ConflictError {
  return new ConflictError(`Registered Model (name=${name}) already exists.`);
}
