import { Injectable } from '@nestjs/common';
import { ConflictError, type DeliveryView, type HookView, InputError } from '@tunery/contracts';
import { ModelsService } from '../../mlflow/registry/models.service.ts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { CatalogsService } from '../catalogs/catalogs.service.ts';
import { Secrets } from '../connections/secrets.ts';
import { DeliveriesRepository, type NewDelivery, viewOfDelivery } from './deliveries.repository.ts';
import { Destinations } from './destinations.ts';
import { Egress } from './egress.ts';
import { type HookFields, HooksRepository } from './hooks.repository.ts';

type Draft = Omit<HookFields, 'sealedSecret'> & { secret?: string | undefined };

const ALIAS_MOVED = 'model_version_alias.created';

@Injectable()
export class HooksService {
  constructor(
    private readonly hooks: HooksRepository,
    private readonly deliveries: DeliveriesRepository,
    private readonly models: ModelsService,
    private readonly versions: VersionFinder,
    private readonly database: Database,
    private readonly destinations: Destinations,
    private readonly catalogs: CatalogsService,
    private readonly secrets: Secrets,
    private readonly egress: Egress,
  ) {}

  private async checked({ secret, ...hook }: Draft): Promise<HookFields> {
    const { action, events, model, alias } = hook;
    if (alias && events.some((event) => !/alias|rollout/.test(event)))
      throw new InputError('Only alias events and rollouts can be filtered by alias.');
    if (action.type === 'webhook') this.egress.parse(action.url);
    else {
      // Anything wider would have several models overwrite one target.
      const follows = alias ? ALIAS_MOVED : 'model_version.created';
      if (!model || events.some((event) => event !== follows)) {
        throw new InputError(
          'A hook that deploys follows one model: give it --model and --alias, or --model and --on model_version.created.',
        );
      }
      await this.destinations.check(action);
      if (action.type === 'batch') await this.catalogs.check(model, action);
    }
    return { ...hook, sealedSecret: secret ? await this.secrets.seal(secret) : undefined };
  }

  list(): Promise<HookView[]> {
    return this.hooks.list();
  }

  /** By id, or by a name that only one hook has. */
  get(reference: string): Promise<HookView> {
    return this.hooks.get(reference);
  }

  async create(draft: Draft): Promise<HookView> {
    return this.hooks.insert(await this.checked(draft));
  }

  /** Only MLflow's webhooks may share a name. */
  async createUnique(draft: Draft): Promise<HookView> {
    if ((await this.list()).some(({ name }) => name === draft.name)) {
      throw new ConflictError(
        `There is already a hook "${draft.name}". Delete it, or choose another name.`,
      );
    }
    return this.create(draft);
  }

  delete({ id }: HookView): Promise<void> {
    return this.hooks.delete(id);
  }

  async listDeliveries({
    hook,
    model,
  }: {
    hook?: string;
    model?: string;
  }): Promise<DeliveryView[]> {
    const hookId = hook === undefined ? undefined : (await this.get(hook)).id;
    return (await this.deliveries.list({ hookId, model })).map(viewOfDelivery);
  }

  async update(hook: HookView, changes: Partial<Draft>): Promise<HookView> {
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    const merged = { ...hook, ...Object.fromEntries(given) };
    // A hook must stay easy to turn off, even when its target has become invalid.
    const onlySwitched = given.every(([key]) => key === 'active');
    return this.hooks.update(hook.id, onlySwitched ? merged : await this.checked(merged));
  }

  private async owe(tx: Transaction, delivery: NewDelivery): Promise<DeliveryView> {
    return viewOfDelivery(await this.deliveries.insert(tx, delivery));
  }

  /** Delivers the alias's present holder, as if the alias had just moved there. */
  runNow(reference: string): Promise<DeliveryView> {
    return this.database.transaction(async (tx) => {
      const { id, model: name, alias } = await this.hooks.get(reference, tx);
      if (!name || !alias)
        throw new InputError('Only a hook on one model and alias can be run by hand.');
      await this.models.lock(tx, name);
      const { version } = await this.versions.byAlias(name, alias, tx);
      return this.owe(tx, { hookId: id, event: ALIAS_MOVED, data: { name, alias, version } });
    });
  }

  redeliver(id: number): Promise<DeliveryView> {
    return this.database.transaction(async (tx) => {
      const delivery = await this.deliveries.get(id, tx);
      if (delivery.state === 'pending') {
        await this.deliveries.hurry(tx, id);
        return viewOfDelivery(delivery);
      }
      const { action, name } = await this.hooks.get(delivery.hookId, tx);
      if (action.type !== 'webhook') {
        await this.models.lock(tx, delivery.data.name);
        if (await this.deliveries.hasSuccessor(tx, delivery)) {
          throw new ConflictError(
            `That would deploy an outdated version. To deploy the present one: tunery hooks run ${name}`,
          );
        }
      }
      return this.owe(tx, delivery);
    });
  }
}
