import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  codeOf,
  ConflictError,
  type EventData,
  type EventName,
  InputError,
  MAX_PAGE,
  messageOf,
  type newRolloutSchema,
  NotFoundError,
  type Rollout,
  type RolloutSettings,
} from '@tunery/contracts';
import type { z } from 'zod';
import { AliasesService } from '../../mlflow/registry/aliases.service.ts';
import { ModelsService } from '../../mlflow/registry/models.service.ts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { Outbox } from '../../platform/outbox/outbox.ts';
import { ModelCache } from '../serving/model-cache.ts';
import { ImpressionsRepository, type PageStart } from './impressions.repository.ts';
import { RolloutRun } from './rollout-run.ts';
import { findingOf, viewOfRollout } from './rollout-view.ts';
import { type Named, RolloutsRepository } from './rollouts.repository.ts';
import { newTally } from './tally.ts';

export interface Opening {
  model: string;
  alias: string;
  challenger: string;
  settings: RolloutSettings;
  offline: Rollout['offline'];
  requestKey?: string | undefined;
}

export interface Ending extends Pick<Rollout, 'state' | 'advice'> {
  /** Gives the alias to the challenger. */
  promotes?: boolean;
}

function eventOf(rollout: Rollout): EventData {
  const { id, model, alias, holder, challenger, share, metric, state, advice, lift } = rollout;
  const sides = { name: model, alias, version: challenger.version, holder: holder.version };
  const outcome = state !== 'running' && { state, reason: advice, lift };
  return { ...sides, rollout: id, run_id: rollout.runId, share, metric, ...outcome };
}

/** Starts and ends rollouts. `Referee` follows them in between. */
@Injectable()
export class RolloutsService {
  constructor(
    private readonly rollouts: RolloutsRepository,
    private readonly impressions: ImpressionsRepository,
    private readonly run: RolloutRun,
    private readonly models: ModelsService,
    private readonly versions: VersionFinder,
    private readonly aliases: AliasesService,
    private readonly cache: ModelCache,
    private readonly outbox: Outbox,
    private readonly database: Database,
  ) {
    models.guardDeletion((tx, model, version) => this.checkUnused(tx, model, version));
    outbox.subscribe({
      record: (tx, event, data) => this.followAlias(tx, event, data),
      pending: async () => 0,
    });
  }

  async list(model?: string): Promise<Rollout[]> {
    const where = model === undefined ? {} : { model: (await this.models.get(model)).id };
    const found = await this.rollouts.find(where);
    return found.map(({ row, name }) => ({ ...viewOfRollout(row, name), looks: [] }));
  }

  private async find(id: number): Promise<Named> {
    const [found] = await this.rollouts.find({ id });
    if (!found) throw new NotFoundError(`There is no rollout ${id}. See \`tunery rollouts list\`.`);
    return found;
  }

  async get(id: number): Promise<Rollout> {
    const { row, name } = await this.find(id);
    return viewOfRollout(row, name);
  }

  async impressionsOf(id: number, after: PageStart): Promise<string> {
    await this.find(id);
    return this.impressions.page(id, after, MAX_PAGE);
  }

  /** The rollout that is running on an alias, if one is. */
  async runningOn(name: string, alias: string): Promise<number | undefined> {
    const { id: model } = await this.models.get(name);
    return (await this.rollouts.find({ model, alias, state: 'running' }))[0]?.row.id;
  }

  /** Loads a version and asks it for a list. Gives the score of its study, if it had one. */
  private async tryOut(name: string, number: string) {
    const version = await this.versions.byNumber(name, number);
    try {
      return await this.cache.useRecommender(version, async (model) => {
        await model.recommend({ items: [] });
        return model.provenance.tested;
      });
    } catch (error) {
      if (codeOf(error) === 'UNAVAILABLE') throw error;
      throw new InputError(`Version ${number} of ${name} cannot be served. ${messageOf(error)}`);
    }
  }

  async start(
    { model, alias, challenger: given, ...settings }: z.output<typeof newRolloutSchema>,
    requestKey?: string,
  ): Promise<Rollout> {
    if (settings.cap !== undefined && settings.metric !== 'value')
      throw new InputError('A cap goes with the metric value.');
    const challenger = String(Number(given));
    const ours = await this.tryOut(model, challenger);
    const holder = await this.aliases.holder(model, alias);
    const theirs = holder === null ? undefined : await this.tryOut(model, holder);
    const offline: Rollout['offline'] =
      ours && ours.metric === theirs?.metric
        ? { metric: ours.metric, source: 'studies', holder: theirs.score, challenger: ours.score }
        : null;
    const opening = { model, alias, challenger, settings, offline, requestKey };
    return this.database.transaction((tx) => this.open(tx, opening));
  }

  /** For a challenger that is known to load. */
  async open(tx: Transaction, opening: Opening): Promise<Rollout> {
    const { model: name, alias, challenger, settings, offline, requestKey } = opening;
    const model = await this.models.lock(tx, name);
    const [repeated] = requestKey ? await this.rollouts.find({ model, requestKey }, tx) : [];
    if (repeated) return viewOfRollout(repeated.row, name);
    const [running] = await this.rollouts.find({ model, alias, state: 'running' }, tx);
    if (running)
      throw new ConflictError(
        `Rollout ${running.row.id} is running on ${name}@${alias}. Wait for it, or end it: tunery rollouts stop ${running.row.id}`,
      );
    const holder = await this.aliases.holder(name, alias, tx);
    if (holder === null)
      throw new InputError(`${name} has no alias ${alias}, so there is no holder to challenge.`);
    if (holder === challenger)
      throw new InputError(`Version ${holder} holds ${name}@${alias}. Choose another challenger.`);
    const row = await this.rollouts.insert(tx, {
      model,
      alias,
      holder: Number(holder),
      challenger: Number(challenger),
      share: settings.share,
      salt: randomUUID(),
      settings,
      traffic: { users: [0, 0], requests: [0, 0], errors: 0 },
      tally: newTally(settings),
      looks: [],
      offline,
      runId: await this.run.create(tx, { model: name, alias, holder, challenger }, settings),
      requestKey: requestKey ?? null,
    });
    const rollout = viewOfRollout(row, name);
    await this.run.begin(tx, rollout);
    await this.outbox.record(tx, 'rollout.started', eventOf(rollout));
    return rollout;
  }

  /** Ends a running rollout as `decide` says of its state under the lock. */
  async end(
    tx: Transaction,
    { row: { id }, name }: Named,
    decide: (now: Named) => Ending | undefined,
  ): Promise<void> {
    await this.models.lock(tx, name);
    const row = await this.rollouts.lock(tx, id);
    const ending = row?.state === 'running' && decide({ row, name });
    if (!ending) return;
    const changes = { state: ending.state, reason: ending.advice, endedAt: Date.now() };
    await this.rollouts.update(tx, id, changes);
    const rollout = viewOfRollout({ ...row, ...changes }, name);
    await this.run.end(tx, rollout);
    await this.outbox.record(tx, 'rollout.ended', eventOf(rollout));
    if (!ending.promotes) return;
    const [version, holder] = [String(row.challenger), String(row.holder)];
    const verdict = { promoted: true, reason: ending.advice, version, holder, rollout: id };
    await this.aliases.set(
      { name, alias: row.alias, version },
      { cause: 'promote', verdict: { ...verdict, margin: 0, comparison: null } },
      tx,
    );
  }

  /** One that has ended stays as it ended. */
  async stop(id: number): Promise<Rollout> {
    const found = await this.find(id);
    await this.database.transaction((tx) =>
      this.end(tx, found, ({ row, name }) => ({
        state: 'stopped',
        advice: `${findingOf(viewOfRollout(row, name))}, and the rollout was stopped.`,
      })),
    );
    return this.get(id);
  }

  private async followAlias(tx: Transaction, event: EventName, data: EventData): Promise<void> {
    if (!event.startsWith('model_version_alias.')) return;
    const model = await this.models.lock(tx, data.name);
    const [running] = await this.rollouts.find({ model, alias: data.alias, state: 'running' }, tx);
    if (!running || String(running.row.holder) === data.version) return;
    const move = data.version ? `moved to version ${data.version}` : 'deleted';
    await this.end(tx, running, ({ row, name }) => {
      const rollout = viewOfRollout(row, name);
      const advised =
        rollout.leader === 'challenger' && data.version === rollout.challenger.version;
      const advice = `${findingOf(rollout)}, and the alias was ${move}.`;
      return { state: advised ? 'won' : 'superseded', advice };
    });
  }

  private async checkUnused(tx: Transaction, model: number, version?: number): Promise<void> {
    for (const { row, name } of await this.rollouts.find({ model, state: 'running' }, tx)) {
      if (version !== undefined && version !== row.holder && version !== row.challenger) continue;
      throw new ConflictError(
        `${version === undefined ? name : `Version ${version} of ${name}`} is in rollout ${row.id}. End that first: tunery rollouts stop ${row.id}`,
      );
    }
  }
}
