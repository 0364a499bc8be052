import { Injectable } from '@nestjs/common';
import { InputError, NotFoundError } from '@tunery/contracts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import type { Int64 } from '../protocol/fields.ts';
import { newId, randomName } from '../protocol/ids.ts';
import { checkLength } from '../protocol/limits.ts';
import type { Pairs } from '../protocol/pairs.ts';
import { ExperimentsService } from './experiments.service.ts';
import { checkedParams, checkedRunTags, RUN_NAME_TAG } from './run-values.ts';
import { RunEntity } from './run.entity.ts';
import {
  type CheckedRun,
  type RunChange,
  RunsRepository,
  type StatusChange,
} from './runs.repository.ts';

export interface NewRun {
  experimentId: string;
  /** 32 hex digits. If this run already exists, nothing is written. */
  runId?: string;
  name?: string;
  userId?: string;
  startTime?: Int64;
  tags?: Pairs;
  params?: Pairs;
}

@Injectable()
export class RunsService {
  constructor(
    private readonly runs: RunsRepository,
    private readonly experiments: ExperimentsService,
    private readonly database: Database,
  ) {}

  /** Runs of one experiment, in one statement. Gives the artifact URI of each that did not exist. */
  async createMany(given: NewRun[], db?: Queryable): Promise<string[]> {
    const { experimentId } = given[0]!;
    const uris = await this.runs.insert(experimentId, given.map(checkedRun), db);
    if (uris.length === 0) await this.experiments.getActive(experimentId, db);
    return uris;
  }

  async create(
    { runId = newId(), ...run }: NewRun,
    db?: Queryable,
  ): Promise<{ runId: string; artifactUri: string }> {
    const [made] = await this.createMany([{ ...run, runId }], db);
    return { runId, artifactUri: made ?? (await this.get(runId, db)).artifactUri };
  }

  async get(runId: string, db?: Queryable): Promise<RunEntity> {
    const run = await this.runs.find(runId, db);
    if (!run) throw noRun(runId);
    return run;
  }

  async getJson(runId: string): Promise<string> {
    const json = await this.runs.findJson(runId);
    if (!json) throw noRun(runId);
    return json;
  }

  /** Holds off other writers, and deletion, until the transaction ends. */
  async lockActive(tx: Transaction, runId: string): Promise<RunEntity> {
    const run = await this.runs.lock(tx, runId);
    if (!run) throw noRun(runId);
    if (run.deletedAt !== null) throw runDeleted(runId);
    return run;
  }

  /** Changes only the fields given. Returns the run's info as MLflow's JSON. */
  async update(runId: string, change: RunChange, db?: Queryable): Promise<string> {
    const json = await this.runs.update(runId, { ...change, name: checkedName(change.name) }, db);
    if (json) return json;
    await this.get(runId, db);
    throw runDeleted(runId);
  }

  /** For runs that mirror other work, which must go on when somebody deletes them: those are passed over. */
  setStatuses(tx: Transaction, changes: StatusChange[]): Promise<void> {
    return this.runs.setStatuses(tx, changes);
  }

  async setDeleted(runId: string, deleted: boolean): Promise<void> {
    if (!(await this.runs.setDeleted(runId, deleted))) throw noRun(runId);
  }

  deleteTag(runId: string, key: string): Promise<void> {
    return this.database.transaction(async (tx) => {
      const { id } = await this.lockActive(tx, runId);
      if (!(await this.runs.deleteTag(tx, id, key)))
        throw new NotFoundError(`No tag with name: ${key} in run with id ${runId}.`);
    });
  }
}

function checkedRun(run: NewRun): CheckedRun {
  const { runId = newId(), userId = '', startTime = Date.now() } = run;
  if (!/^[0-9a-f]{32}$/.test(runId)) throw new InputError('A run id is 32 lower-case hex digits.');
  checkLength('A user id', userId, 256);
  const tags = checkedRunTags(run.tags, { anyKey: true });
  const params = checkedParams(run.params);
  const tagged = tags.get(RUN_NAME_TAG);
  if (run.name && tagged && run.name !== tagged) {
    throw new InputError(
      `Both 'run_name' argument and '${RUN_NAME_TAG}' tag are specified, but with different values.`,
    );
  }
  const name = checkedName(run.name || tagged) ?? randomName();
  tags.set(RUN_NAME_TAG, name);
  return { runId, name, userId, startTime, tags, params };
}

function checkedName(name: string | undefined): string | undefined {
  return checkedRunTags({ [RUN_NAME_TAG]: name ?? '' }).get(RUN_NAME_TAG);
}

export function noRun(runId: string): NotFoundError {
  return new NotFoundError(`Run with id=${runId} not found.`);
}

export function runDeleted(runId: string): InputError {
  return new InputError(
    `The run ${runId} must be in the 'active' state. Current state is deleted.`,
  );
}
