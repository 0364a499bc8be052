import { Injectable } from '@nestjs/common';
import { type FleetView, WORKER_LEASE_SECONDS, type WorkerInfo } from '@tunery/contracts';
import { Database } from '../database/database.ts';

const SILENT = `seen_at < now_ms() - ${WORKER_LEASE_SECONDS * 1000}`;

/** Who is working, and how much is waiting. */
@Injectable()
export class Fleet {
  constructor(private readonly database: Database) {}

  async hear(worker: WorkerInfo): Promise<void> {
    const sql =
      'INSERT INTO workers VALUES ($1, $2, now_ms()) ON CONFLICT (name) DO UPDATE SET info = $2, seen_at = now_ms()';
    await this.database.query(sql, [worker.name, JSON.stringify(worker)]);
  }

  /** Also clears out any that left without a word. */
  async forget(name: string): Promise<void> {
    await this.database.query(`DELETE FROM workers WHERE name = $1 OR ${SILENT}`, [name]);
  }

  async view(): Promise<FleetView> {
    const workers = await this.database.query<{
      info: WorkerInfo;
      seenAt: number;
      running: number | null;
    }>(
      `SELECT info, seen_at AS "seenAt", running FROM workers LEFT JOIN (
         SELECT record->>'worker' AS name, count(*) AS running FROM trials WHERE state = 'running' GROUP BY 1
       ) busy USING (name) WHERE NOT ${SILENT} ORDER BY name`,
    );
    const [queue] = await this.database.query<FleetView['queue']>(
      `SELECT (SELECT count(*) FROM trials WHERE state = 'waiting' AND ticket IS NOT NULL) AS "waitingTrials",
         (SELECT count(*) FROM trials WHERE state = 'running') AS "runningTrials",
         (SELECT count(*) FROM jobs WHERE due_at IS NOT NULL AND state = 'waiting') AS "waitingJobs",
         (SELECT count(*) FROM jobs WHERE due_at IS NOT NULL AND state = 'running') AS "runningJobs",
         (SELECT count(*) FROM deliveries WHERE state = 'pending') AS "pendingDeliveries"`,
    );
    return {
      workers: workers.map(({ info, seenAt, running }) => ({
        ...info,
        seenAt,
        running: running ?? 0,
      })),
      queue: queue!,
    };
  }
}
