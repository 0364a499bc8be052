import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import {
  connectionFault,
  log,
  type Placement,
  PRIORITIES,
  type QueueMessage,
  queueOf,
  UnavailableError,
  within,
} from '@tunery/contracts';
import type { FlowJob } from 'bullmq';
import { Settings } from '../../platform/settings.ts';
import { CLOSE_MS, type Flows, FORGET, openFlows } from './bull.ts';

export interface Parcel {
  id: string;
  message: QueueMessage;
  placement: Placement;
  /** These are taken first, and the parcel itself once they have all ended. */
  after?: Parcel[];
}

/** A queue that is down holds up a request no longer than this. */
const PATIENCE_MS = 250;

function flowOf({ id, message, placement, after }: Parcel, child = false): FlowJob {
  const priority = PRIORITIES.indexOf(placement.priority ?? 'normal') + 1;
  return {
    name: message.type,
    queueName: queueOf(placement.needs),
    data: message,
    opts: { jobId: id, priority, ...FORGET, ...(child && { removeDependencyOnFailure: true }) },
    children: after?.map((parcel) => flowOf(parcel, true)),
  };
}

/** Hands work to the workers. The tables say what is owed, so a lost message is simply sent again. */
@Injectable()
export class WorkQueue implements OnApplicationShutdown {
  /** Whether the last sending failed, or has yet to end. */
  isBehind = false;
  private flows: Promise<Flows> | undefined;

  constructor(private readonly settings: Settings) {}

  /** After a failure the queue is opened afresh. */
  private async use(work: (flows: Flows) => Promise<unknown>): Promise<void> {
    const opening = (this.flows ??= openFlows(this.settings));
    try {
      await work(await opening);
    } catch (error) {
      if (this.flows === opening) void this.onApplicationShutdown();
      throw new UnavailableError(`Cannot reach the queue: ${connectionFault(error)}.`);
    }
  }

  /** Makes the queue's tables, which a worker's database role may use but not create. */
  prepare(): Promise<void> {
    return this.use((flows) => flows.waitUntilReady());
  }

  /**
   * Call after the commit. An id that is already queued is ignored. A worker that is answered after
   * this finds its study's next trial waiting, and so does not take less urgent work instead.
   */
  async send(parcels: Parcel[]): Promise<void> {
    if (parcels.length === 0) return;
    this.isBehind = true;
    const sent = this.use((flows) => flows.addBulk(parcels.map((parcel) => flowOf(parcel)))).then(
      () => (this.isBehind = false),
      (error: unknown) => log('warn', 'Cannot queue work, and will try again.', { error }),
    );
    await within(PATIENCE_MS, sent);
  }

  async onApplicationShutdown(): Promise<void> {
    const { flows } = this;
    this.flows = undefined;
    const closed = flows?.then((opened) => opened.close());
    await within(CLOSE_MS, closed).catch(() => {});
  }
}
