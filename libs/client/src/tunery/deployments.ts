import { randomUUID } from 'node:crypto';
import type {
  AliasMove,
  ConnectionView,
  DeliveryView,
  HookView,
  JobView,
  NewHook,
  NewSchedule,
  PromoteRequest,
  RefreshRequest,
  ScheduleRun,
  ScheduleView,
} from '@tunery/contracts';
import type { RequestOptions, Transport } from '../transport.ts';

/** Connections, hooks, promotions and schedules: what takes a model from the registry to production. */
export class Deployments {
  constructor(private readonly transport: Transport) {}

  private call<T>(method: string, path: (string | number)[], options?: RequestOptions): Promise<T> {
    return this.transport.json(
      method,
      `/api/v1/${path.map(encodeURIComponent).join('/')}`,
      options,
    );
  }

  async listConnections(): Promise<ConnectionView[]> {
    return (await this.call<{ connections: ConnectionView[] }>('GET', ['connections'])).connections;
  }

  /** Adds a connection, or gives one a new URL. */
  putConnection(name: string, url: string): Promise<ConnectionView> {
    return this.call('POST', ['connections'], { body: { name, url } });
  }

  async deleteConnection(name: string): Promise<void> {
    await this.call('DELETE', ['connections', name]);
  }

  async listHooks(): Promise<HookView[]> {
    return (await this.call<{ hooks: HookView[] }>('GET', ['hooks'])).hooks;
  }

  addHook(hook: NewHook): Promise<HookView> {
    return this.call('POST', ['hooks'], { body: hook });
  }

  /** A hook that is off is owed no new events, and what it was owed waits. */
  switchHook(hook: string, active: boolean): Promise<HookView> {
    return this.call('PATCH', ['hooks', hook], { body: { active } });
  }

  /** Delivers the present holder of the hook's alias. */
  runHook(hook: string): Promise<DeliveryView> {
    return this.call('POST', ['hooks', hook, 'run']);
  }

  async deleteHook(hook: string): Promise<void> {
    await this.call('DELETE', ['hooks', hook]);
  }

  /** The latest 200, newest first. */
  async listDeliveries(query: { hook?: string; model?: string } = {}): Promise<DeliveryView[]> {
    return (await this.call<{ deliveries: DeliveryView[] }>('GET', ['deliveries'], { query }))
      .deliveries;
  }

  redeliver(id: number): Promise<DeliveryView> {
    return this.call('POST', ['deliveries', id, 'redeliver']);
  }

  /** Starts the gate. The job's result is a `Verdict`. */
  promote(model: string, request: PromoteRequest): Promise<JobView> {
    return this.call('POST', ['models', model, 'promote'], {
      body: { id: randomUUID(), ...request },
    });
  }

  /** Has a worker refit a version's settings on newer data. The job's result names the new version. */
  refresh(model: string, request: RefreshRequest = {}): Promise<JobView> {
    return this.call('POST', ['models', model, 'refresh'], {
      body: { id: randomUUID(), ...request },
    });
  }

  rollback(model: string, alias: string): Promise<AliasMove> {
    return this.call('POST', ['models', model, 'rollback'], {
      body: { alias },
      headers: { 'idempotency-key': randomUUID() },
    });
  }

  /** Newest first. */
  async aliasHistory(model: string, alias?: string): Promise<AliasMove[]> {
    return (
      await this.call<{ moves: AliasMove[] }>('GET', ['models', model, 'history'], {
        query: { alias },
      })
    ).moves;
  }

  async listSchedules(): Promise<ScheduleView[]> {
    return (await this.call<{ schedules: ScheduleView[] }>('GET', ['schedules'])).schedules;
  }

  getSchedule(name: string): Promise<ScheduleView> {
    return this.call('GET', ['schedules', name]);
  }

  /** Adds a schedule, or replaces the one of that name. */
  putSchedule(schedule: NewSchedule): Promise<ScheduleView> {
    return this.call('POST', ['schedules'], { body: schedule });
  }

  runSchedule(name: string): Promise<ScheduleRun> {
    return this.call('POST', ['schedules', name, 'run']);
  }

  async deleteSchedule(name: string): Promise<void> {
    await this.call('DELETE', ['schedules', name]);
  }
}
