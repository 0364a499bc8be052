// MLflow's webhook API, as a view of the hooks that call a URL.
import { randomUUID } from 'node:crypto';
import { Param, Req } from '@nestjs/common';
import {
  EVENTS,
  type HookView,
  messageOf,
  NotFoundError,
  shortNameSchema,
} from '@tunery/contracts';
import { z } from 'zod';
import { enumeration, integer, pageSize, required } from '../../mlflow/protocol/fields.ts';
import { Message, MlflowController, Route } from '../../mlflow/protocol/route.ts';
import { Audited } from '../../platform/access/audit.interceptor.ts';
import type { CalledRequest } from '../../platform/access/caller.ts';
import { HookActions } from './actions.ts';
import { shownTo } from './hidden-url.ts';
import { HooksService } from './hooks.service.ts';

type Webhook = HookView & { action: { url: string } };

const event = z
  .object({
    entity: enumeration([
      'REGISTERED_MODEL',
      'MODEL_VERSION',
      'MODEL_VERSION_TAG',
      'MODEL_VERSION_ALIAS',
    ]),
    action: enumeration(['CREATED', 'UPDATED', 'DELETED', 'SET']),
  })
  .transform(({ entity, action }) => `${entity}.${action}`.toLowerCase())
  .pipe(z.enum(EVENTS));
const create = z.object({
  name: shortNameSchema,
  url: required.max(2000),
  events: z.array(event).min(1),
  description: z.string().max(1000).optional(),
  secret: z.string().max(1000).optional(),
  status: enumeration(['ACTIVE', 'DISABLED']).optional(),
});
const update = create.partial();
const page = z.object({
  max_results: pageSize(100, 1000),
  page_token: integer.pipe(z.number().min(0)).default(0),
});
const test = z.object({ event: event.optional() });

const SAMPLE = { name: 'example_model', version: '1' };
const SAMPLES: Record<string, object> = {
  'registered_model.created': { name: SAMPLE.name, tags: {}, description: 'A test' },
  'model_version.created': {
    ...SAMPLE,
    source: 'models:/example',
    run_id: null,
    tags: {},
    description: 'A test',
  },
  'model_version_tag.set': { ...SAMPLE, key: 'example_key', value: 'example_value' },
  'model_version_tag.deleted': { ...SAMPLE, key: 'example_key' },
  'model_version_alias.created': { ...SAMPLE, alias: 'example_alias' },
  'model_version_alias.deleted': { name: SAMPLE.name, alias: 'example_alias' },
};

function toWire(hook: HookView): object {
  return {
    webhook_id: hook.id,
    name: hook.name,
    description: hook.description || undefined,
    url: (hook as Webhook).action.url,
    events: hook.events
      .map((name) => name.toUpperCase().split('.'))
      .map(([entity, action]) => ({ entity, action })),
    status: hook.active ? 'ACTIVE' : 'DISABLED',
    creation_timestamp: hook.createdAt,
    last_updated_timestamp: hook.updatedAt,
  };
}

@MlflowController('mlflow/webhooks')
@Audited()
export class WebhooksController {
  constructor(
    private readonly hooks: HooksService,
    private readonly actions: HookActions,
  ) {}

  private async all(): Promise<Webhook[]> {
    return (await this.hooks.list()).filter(
      // MLflow's clients cannot read an event that MLflow does not have.
      (hook): hook is Webhook =>
        hook.action.type === 'webhook' && hook.events.every((name) => name in SAMPLES),
    );
  }

  private async find(id: string): Promise<Webhook> {
    const hook = (await this.all()).find((one) => one.id === id);
    if (!hook) throw new NotFoundError(`Webhook with ID ${id} not found.`);
    return hook;
  }

  @Route('POST')
  async create(
    @Message(create) { url, status, description = '', ...m }: z.output<typeof create>,
  ): Promise<object> {
    const action = { type: 'webhook', url } as const;
    return {
      webhook: toWire(
        await this.hooks.create({
          ...m,
          description,
          action,
          active: status !== 'DISABLED',
          model: null,
          alias: null,
        }),
      ),
    };
  }

  @Route('GET')
  async list(
    @Message(page) { max_results: size, page_token: start }: z.output<typeof page>,
    @Req() { caller }: CalledRequest,
  ): Promise<object> {
    const all = await this.all();
    const next = start + size < all.length ? String(start + size) : undefined;
    return {
      webhooks: all.slice(start, start + size).map((hook) => toWire(shownTo(caller, hook))),
      next_page_token: next,
    };
  }

  @Route('GET', ':id')
  async get(@Param('id') id: string, @Req() { caller }: CalledRequest): Promise<object> {
    return { webhook: toWire(shownTo(caller, await this.find(id))) };
  }

  @Route('PATCH', ':id')
  async update(
    @Param('id') id: string,
    @Message(update) { url, status, ...m }: z.output<typeof update>,
  ): Promise<object> {
    const action = url === undefined ? undefined : ({ type: 'webhook', url } as const);
    return {
      webhook: toWire(
        await this.hooks.update(await this.find(id), {
          ...m,
          action,
          active: status && status === 'ACTIVE',
        }),
      ),
    };
  }

  @Route('DELETE', ':id')
  async delete(@Param('id') id: string): Promise<void> {
    await this.hooks.delete(await this.find(id));
  }

  @Route('POST', ':id/test')
  async test(@Param('id') id: string, @Message(test) m: z.output<typeof test>): Promise<object> {
    const { action, events } = await this.find(id);
    const name = m.event ?? events[0]!;
    try {
      const { status, body } = await this.actions.post(id, {
        url: action.url,
        id: randomUUID(),
        event: name,
        at: Date.now(),
        data: SAMPLES[name]!,
      });
      return { result: { success: status < 400, response_status: status, response_body: body } };
    } catch (error) {
      return { result: { success: false, error_message: messageOf(error) } };
    }
  }
}
