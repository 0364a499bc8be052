import { Injectable } from '@nestjs/common';
import { ConflictError, type HookView, NotFoundError } from '@tunery/contracts';
import { NOW } from '../../platform/database/columns.ts';
import { Database, type Queryable } from '../../platform/database/database.ts';
import { HookEntity } from './hook.entity.ts';

export interface HookFields extends Omit<HookView, 'id' | 'signed' | 'createdAt' | 'updatedAt'> {
  /** Left out, the stored one stays. */
  sealedSecret?: string;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

const viewOf = ({ sealedSecret, ...hook }: HookEntity): HookView => ({
  ...hook,
  signed: sealedSecret !== null,
});

function columnsOf({
  name,
  action,
  events,
  model,
  alias,
  description,
  active,
  sealedSecret,
}: HookFields): HookFields {
  return { name, action, events, model, alias, description, active, sealedSecret };
}

@Injectable()
export class HooksRepository {
  constructor(private readonly database: Database) {}

  async list(db: Queryable = this.database): Promise<HookView[]> {
    return (await db.manager.find(HookEntity, { order: { createdAt: 'DESC', id: 'ASC' } })).map(
      viewOf,
    );
  }

  /** By id, or by a name that only one hook has. */
  async get(reference: string, db: Queryable = this.database): Promise<HookView> {
    const byId = UUID.test(reference) ? [{ id: reference }] : [];
    const [hook, other] = await db.manager.findBy(HookEntity, [{ name: reference }, ...byId]);
    if (!hook)
      throw new NotFoundError(`There is no hook "${reference}". See \`tunery hooks list\`.`);
    if (other)
      throw new ConflictError(`Several hooks are named "${reference}". Give the id of one.`);
    return viewOf(hook);
  }

  async sealedSecretOf(id: string): Promise<string | undefined> {
    return (await this.database.manager.findOneBy(HookEntity, { id }))?.sealedSecret ?? undefined;
  }

  async insert(hook: HookFields): Promise<HookView> {
    const { identifiers } = await this.database.manager.insert(HookEntity, columnsOf(hook));
    return this.get(identifiers[0]!.id as string);
  }

  async update(id: string, hook: HookFields): Promise<HookView> {
    await this.database.manager.update(HookEntity, { id }, { ...columnsOf(hook), updatedAt: NOW });
    return this.get(id);
  }

  async delete(id: string): Promise<void> {
    await this.database.manager.delete(HookEntity, { id });
  }
}
