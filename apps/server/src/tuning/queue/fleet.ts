import { Injectable } from '@nestjs/common';
import {
  fits,
  type FleetView,
  type Needs,
  queueOf,
  WORKER_LEASE_SECONDS,
  type WorkerInfo,
} from '@tunery/contracts';
import { Database } from '../../platform/database/database.ts';
import { Settings } from '../../platform/settings.ts';

const LEASE_MS = WORKER_LEASE_SECONDS * 1000;
const SILENT = `seen_at < now_ms() - ${LEASE_MS}`;

/** A job that waits for its shards needs no worker yet. */
const DEMAND = `SELECT needs, kind, count(*) FILTER (WHERE state = 'waiting') AS waiting,
    count(*) FILTER (WHERE state = 'running') AS running
  FROM (
    SELECT placement->'needs' AS needs, 'job' AS kind, state FROM jobs j WHERE due_at IS NOT NULL
      AND NOT EXISTS (SELECT FROM jobs WHERE parent = j.id AND due_at IS NOT NULL)
    UNION ALL
    SELECT (run->'needs')::jsonb, 'trial', t.state FROM trials t JOIN studies ON id = study
    WHERE t.state IN ('waiting', 'running') AND ticket IS NOT NULL
  ) work GROUP BY 1, 2`;

interface Demand {
  needs: Needs | null;
  kind: 'job' | 'trial';
  waiting: number;
  running: number;
}

/** Reads at most once a second, however many workers and watchers ask. */
function lately<T>(read: () => Promise<T>): () => Promise<T> {
  let last: { at: number; value: Promise<T> } | undefined;
  return () => {
    if (!last || performance.now() - last.at > 1000)
      last = { at: performance.now(), value: read() };
    return last.value;
  };
}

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
export class Fleet {
  private readonly demand = lately(() => this.database.query<Demand>(DEMAND));
  readonly workers = lately(async () => {
    const sql = `SELECT info FROM workers WHERE NOT ${SILENT}`;
    return (await this.database.query<{ info: WorkerInfo }>(sql)).map(({ info }) => info);
  });

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  /** Returns the queues that the worker should take from: the plain ones, and those in use that fit. */
  async hear(worker: WorkerInfo): Promise<string[]> {
    const sql =
      'INSERT INTO workers VALUES ($1, $2, now_ms()) ON CONFLICT (name) DO UPDATE SET info = $2, seen_at = now_ms()';
    await this.database.query(sql, [worker.name, JSON.stringify(worker)]);
    const classes = [{}, { gpu: true }, ...(await this.demand()).map(({ needs }) => needs ?? {})];
    return [...new Set(classes.filter((needs) => fits(worker, needs)).map(queueOf))];
  }

  /** Also clears out any that left without a word. */
  async forget(name: string): Promise<void> {
    await this.database.query(`DELETE FROM workers WHERE name = $1 OR ${SILENT}`, [name]);
  }

  /** Why work with these needs cannot start, if it cannot. A first worker gets time to come up. */
  async obstacle(needs: Needs = {}, waitedMs: number): Promise<string | null> {
    if (this.settings.transient) return null;
    const workers = await this.workers();
    if (workers.some((worker) => fits(worker, needs))) return null;
    if (workers.length === 0 && waitedMs < LEASE_MS) return null;
    const lack = describe(needs) ? `has ${describe(needs)}` : 'is running';
    return `No worker ${lack}. The work waits until one joins with \`tunery worker\`.`;
  }

  async view(): Promise<FleetView> {
    const rows = await this.database.query<{ info: WorkerInfo; seenAt: number; running: number }>(
      `SELECT info, seen_at AS "seenAt", coalesce(running, 0) AS running FROM workers LEFT JOIN (
         SELECT record->>'worker' AS name, count(*) AS running FROM trials WHERE state = 'running' GROUP BY 1
       ) busy USING (name) WHERE NOT ${SILENT} ORDER BY name`,
    );
    const workers = rows.map(({ info, ...state }) => ({ ...info, ...state }));
    const [pending] = await this.database.query<{ count: number }>(
      `SELECT count(*) FROM deliveries WHERE state = 'pending'`,
    );
    const demand = await this.database.query<Demand>(DEMAND);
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
        pendingDeliveries: pending!.count,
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
