import { Injectable } from '@nestjs/common';
import { codeOf, type HookView, messageOf, redact } from '@tunery/contracts';
import { ConnectionsService } from '../connections/connections.service.ts';
import { Secrets } from '../connections/secrets.ts';
import type { Delivery } from './deliveries.repository.ts';
import { Deployer } from './deployer.ts';
import { Egress } from './egress.ts';
import { HooksRepository } from './hooks.repository.ts';
import { callWebhook, type WebhookAnswer, type WebhookCall } from './webhook.ts';

interface TryResult {
  ok: boolean;
  note: string;
  /** Whether trying again could help, and the least wait that the other side asked for. */
  retry?: { afterMs?: number | undefined };
}

const RETRIED = new Set([408, 429, 500, 502, 503, 504]);
const FINAL = new Set<unknown>(['BAD_INPUT', 'NOT_FOUND', 'CONFLICT', 'LIMIT']);

/** Does what a hook says. This runs in the server, so secrets never travel to a worker. */
@Injectable()
export class HookActions {
  constructor(
    private readonly hooks: HooksRepository,

    private readonly connections: ConnectionsService,
    private readonly secrets: Secrets,
    private readonly deployer: Deployer,
    private readonly egress: Egress,
  ) {}

  async post(hookId: string, call: Omit<WebhookCall, 'secret'>): Promise<WebhookAnswer> {
    const sealed = await this.hooks.sealedSecretOf(hookId);
    return callWebhook(this.egress, {
      ...call,
      secret: sealed && (await this.secrets.open(sealed)),
    });
  }

  async run({ id, action }: HookView, delivery: Delivery, signal: AbortSignal): Promise<TryResult> {
    let target = '';
    try {
      if (action.type !== 'webhook') {
        target = await this.connections.locate(action.to);
        return {
          ok: true,
          note: await this.deployer.deploy(action, target, delivery.data, signal),
        };
      }
      const { eventId, event, createdAt: at, data } = delivery;
      const { status, retryAfterMs } = await this.post(id, {
        url: action.url,
        id: eventId,
        event,
        at,
        data,
        signal,
      });
      const retry = RETRIED.has(status) ? { afterMs: retryAfterMs } : undefined;
      return { ok: status >= 200 && status < 300, note: `The webhook answered ${status}.`, retry };
    } catch (error) {
      const note = redact(messageOf(error) || String(codeOf(error)), target);
      return { ok: false, note, retry: FINAL.has(codeOf(error)) ? undefined : {} };
    }
  }
}
