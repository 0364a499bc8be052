import { Injectable } from '@nestjs/common';
import { fits, type FleetView, type Needs, queueOf, type WorkerInfo } from '@tunery/contracts';
import { Outbox } from '../../platform/outbox/outbox.ts';
import { Settings } from '../../platform/settings.ts';
import { type Demand, FleetRepository, LEASE_MS } from './fleet.repository.ts';
import { lately } from './lately.ts';
import { QueueHealth } from './queue-health.ts';
import { WorkQueue } from './work-queue.ts';

function describe({ gpu, cores = 1, memoryGb }: Needs): string {
  const parts = [
    gpu && 'a GPU',
    cores > 1 && `${cores} cores`,
    memoryGb && `${memoryGb} GB of memory`,
  ];
  return new Intl.ListFormat('en-GB').format(parts.filter((part) => typeof part === 'string'));
}

/** Who is working, and how much is waiting. */
@Injectable()
export class FleetService {
  private readonly demand = lately(() => this.fleet.demand());
  readonly workers = lately(async () => (await this.fleet.workers()).map(({ info }) => info));

  constructor(
    private readonly fleet: FleetRepository,
    private readonly queue: WorkQueue,
    private readonly health: QueueHealth,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
  ) {}

  /** Returns the queues that the worker should take from: the plain ones, and those in use that fit. */
  async hear(worker: WorkerInfo): Promise<string[]> {
    await this.fleet.noteSeen(worker);
    const classes = [{}, { gpu: true }, ...(await this.demand()).map(({ needs }) => needs ?? {})];
    return [...new Set(classes.filter((needs) => fits(worker, needs)).map(queueOf))];
  }

  forget(name: string): Promise<void> {
    return this.fleet.delete(name);
  }

  /** Why work with these needs cannot start, if it cannot. A first worker gets time to come up. */
  async obstacle(needs: Needs = {}, waitedMs: number): Promise<string | null> {
    const fault = this.queue.isBehind && (await this.health.fault());
    if (fault) return `${fault} The work waits until it is back.`;
    if (this.settings.transient) return null;
    const workers = await this.workers();
    if (workers.some((worker) => fits(worker, needs))) return null;
    if (workers.length === 0 && waitedMs < LEASE_MS) return null;
    const lack = describe(needs) ? `has ${describe(needs)}` : 'is running';
    return `No worker ${lack}. The work waits until one joins with \`tunery worker\`.`;
  }

  async view(): Promise<FleetView> {
    const running = await this.fleet.runningTrials();
    const workers = (await this.fleet.workers()).map(({ name, info, seenAt }) => ({
      ...info,
      seenAt,
      running: running.get(name) ?? 0,
    }));
    const demand = await this.fleet.demand();
    const sum = (state: 'waiting' | 'running', counts: (work: Demand) => boolean): number =>
      demand.filter(counts).reduce((total, work) => total + work[state], 0);
    const open = (gpu: boolean): number => {
      const counts = ({ needs }: Demand): boolean => Boolean(needs?.gpu) === gpu;
      return sum('waiting', counts) + sum('running', counts);
    };
    const classes = new Map(demand.map(({ needs }) => [queueOf(needs ?? {}), needs ?? {}]));
    return {
      workers,
      queue: {
        waitingTrials: sum('waiting', ({ kind }) => kind === 'trial'),
        runningTrials: sum('running', ({ kind }) => kind === 'trial'),
        waitingJobs: sum('waiting', ({ kind }) => kind === 'job'),
        runningJobs: sum('running', ({ kind }) => kind === 'job'),
        pendingDeliveries: await this.outbox.pending(),
      },
      demand: { cpu: open(false), gpu: open(true) },
      queues: [...classes].map(([name, needs]) => ({
        name,
        waiting: sum('waiting', (work) => queueOf(work.needs ?? {}) === name),
        running: sum('running', (work) => queueOf(work.needs ?? {}) === name),
        workers: workers.filter((worker) => fits(worker, needs)).length,
      })),
    };
  }
}
