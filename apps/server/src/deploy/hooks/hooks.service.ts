import { Injectable } from '@nestjs/common';
import { ConflictError, type DeliveryView, type HookView, InputError } from '@tunery/contracts';
import { ConnectionsService } from '../connections/connections.service.ts';
import { Secrets } from '../connections/secrets.ts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { getVersionByAlias } from '../../mlflow/registry/lookup.ts';
import { lockModel } from '../../mlflow/registry/models.ts';
import { getDelivery, hasSuccessor, insertDelivery, viewOfDelivery } from './delivery-rows.ts';
import { Egress } from './egress.ts';
import { getHook, type HookFields, insertHook, updateHook } from './hook-rows.ts';
import { OUTBOX } from '../../platform/outbox/outbox.ts';

type Draft = Omit<HookFields, 'sealedSecret'> & { secret?: string | undefined };

const ALIAS_MOVED = 'model_version_alias.created';

@Injectable()
export class HooksService {
  constructor(
    private readonly database: Database,
    private readonly connections: ConnectionsService,
    private readonly secrets: Secrets,
    private readonly egress: Egress,
  ) {}

  private async checked({ secret, ...hook }: Draft): Promise<HookFields> {
    const { action, events, model, alias } = hook;
    if (alias && events.some((event) => !event.includes('alias')))
      throw new InputError('Only alias events can be filtered by alias.');
    if (action.type === 'webhook') this.egress.parse(action.url);
    else {
      // Anything wider would have several models overwrite one target.
      const follows = alias ? ALIAS_MOVED : 'model_version.created';
      if (!model || events.some((event) => event !== follows)) {
        throw new InputError(
          'A hook that deploys follows one model: give it --model and --alias, or --model and --on model_version.created.',
        );
      }
      const { checkTarget } = await import('@tunery/exports');
      checkTarget(await this.connections.locate(action.to), action.type);
    }
    return { ...hook, sealedSecret: secret ? await this.secrets.seal(secret) : undefined };
  }

  async create(draft: Draft): Promise<HookView> {
    return insertHook(this.database, await this.checked(draft));
  }

  async update(hook: HookView, changes: Partial<Draft>): Promise<HookView> {
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    const merged = { ...hook, ...Object.fromEntries(given) };
    // A hook must stay easy to turn off, even when its target has become invalid.
    const onlySwitched = given.every(([key]) => key === 'active');
    return updateHook(this.database, hook.id, onlySwitched ? merged : await this.checked(merged));
  }

  private async owe(
    tx: Transaction,
    delivery: Parameters<typeof insertDelivery>[1],
  ): Promise<DeliveryView> {
    tx.announce(OUTBOX);
    return viewOfDelivery(await insertDelivery(tx, delivery));
  }

  /** Delivers the alias's present holder, as if the alias had just moved there. */
  runNow(reference: string): Promise<DeliveryView> {
    return this.database.transaction(async (tx) => {
      const { id, model: name, alias } = await getHook(tx, reference);
      if (!name || !alias)
        throw new InputError('Only a hook on one model and alias can be run by hand.');
      await lockModel(tx, name);
      const { version } = await getVersionByAlias(tx, name, alias);
      return this.owe(tx, { hookId: id, event: ALIAS_MOVED, data: { name, alias, version } });
    });
  }

  redeliver(id: number): Promise<DeliveryView> {
    return this.database.transaction(async (tx) => {
      const delivery = await getDelivery(tx, id);
      if (delivery.state === 'pending') {
        // Only between tries: the due time of one under way is its lease.
        await tx.query(
          'UPDATE deliveries SET due_at = now_ms() WHERE id = $1 AND claims = jsonb_array_length(tries)',
          [id],
        );
        tx.announce(OUTBOX);
        return viewOfDelivery(delivery);
      }
      const { action, name } = await getHook(tx, delivery.hookId);
      if (action.type !== 'webhook') {
        await lockModel(tx, delivery.data.name);
        if (await hasSuccessor(tx, delivery)) {
          throw new ConflictError(
            `That would deploy an outdated version. To deploy the present one: tunery hooks run ${name}`,
          );
        }
      }
      return this.owe(tx, delivery);
    });
  }
}
