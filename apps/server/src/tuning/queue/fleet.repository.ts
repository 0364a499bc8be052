import { Injectable } from '@nestjs/common';
import { type Needs, WORKER_LEASE_SECONDS, type WorkerInfo } from '@tunery/contracts';
import { newerThan, NOW, olderThan } from '../../platform/database/columns.ts';
import { Database } from '../../platform/database/database.ts';
import { WorkerEntity } from './worker.entity.ts';

export const LEASE_MS = WORKER_LEASE_SECONDS * 1000;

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

export interface Demand {
  needs: Needs | null;
  kind: 'job' | 'trial';
  waiting: number;
  running: number;
}

@Injectable()
export class FleetRepository {
  constructor(private readonly database: Database) {}

  /** Those that have not gone silent, by name. */
  workers(): Promise<WorkerEntity[]> {
    return this.database.manager.find(WorkerEntity, {
      where: { seenAt: newerThan(LEASE_MS) },
      order: { name: 'ASC' },
    });
  }

  async noteSeen(info: WorkerInfo): Promise<void> {
    await this.database.manager.upsert(WorkerEntity, { name: info.name, info, seenAt: NOW }, [
      'name',
    ]);
  }

  /** Also clears out any that left without a word. */
  async delete(name: string): Promise<void> {
    await this.database.manager.delete(WorkerEntity, [{ name }, { seenAt: olderThan(LEASE_MS) }]);
  }

  /** By the name of the worker. */
  async runningTrials(): Promise<Map<string, number>> {
    const rows = await this.database.query<{ name: string; count: number }>(
      `SELECT record->>'worker' AS name, count(*) FROM trials WHERE state = 'running' GROUP BY 1`,
    );
    return new Map(rows.map(({ name, count }) => [name, count]));
  }

  demand(): Promise<Demand[]> {
    return this.database.query(DEMAND);
  }
}
