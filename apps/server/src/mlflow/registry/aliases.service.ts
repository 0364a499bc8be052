import { Injectable } from '@nestjs/common';
import { type AliasMove, ConflictError } from '@tunery/contracts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { Outbox } from '../../platform/outbox/outbox.ts';
import { AliasesRepository, type NewMove, type Why } from './aliases.repository.ts';
import { ModelsService } from './models.service.ts';
import { checkAlias, checkNewAlias } from './names.ts';
import { VersionFinder } from './version-finder.ts';

@Injectable()
export class AliasesService {
  constructor(
    private readonly aliases: AliasesRepository,
    private readonly models: ModelsService,
    private readonly finder: VersionFinder,
    private readonly outbox: Outbox,
    private readonly database: Database,
  ) {}

  /** The version that has the alias. In a transaction, it keeps it until the end. */
  holder(name: string, alias: string, db: Queryable = this.database): Promise<string | null> {
    return db.transaction(async (tx) =>
      this.aliases.holder(tx, await this.models.lock(tx, name), alias),
    );
  }

  /** Creates the alias, or moves it. */
  set(
    { name, alias, version: given }: { name: string; alias: string; version: string },
    why: Why = { cause: 'set' },
    db: Queryable = this.database,
  ): Promise<void> {
    checkNewAlias(alias);
    return db.transaction(async (tx) => {
      const model = await this.models.lock(tx, name);
      const { version } = await this.finder.byNumber(name, given, tx);
      const previous = await this.aliases.holder(tx, model, alias);
      await this.aliases.put(tx, model, alias, version);
      if (previous !== version)
        await this.aliases.noteMove(tx, model, { ...why, alias, version, previous });
      await this.outbox.record(tx, 'model_version_alias.created', { name, alias, version });
    });
  }

  delete(name: string, alias: string, db: Queryable = this.database): Promise<void> {
    checkAlias(alias);
    return db.transaction(async (tx) => {
      const model = await this.models.lock(tx, name);
      const previous = await this.aliases.holder(tx, model, alias);
      if (previous === null) return;
      await this.aliases.delete(tx, model, alias);
      await this.aliases.noteMove(tx, model, { cause: 'delete', alias, version: null, previous });
      await this.outbox.record(tx, 'model_version_alias.deleted', { name, alias });
    });
  }

  /** Adds to the history a move that was asked for and not made. */
  async noteRefusal(tx: Transaction, name: string, move: Omit<NewMove, 'cause'>): Promise<void> {
    await this.aliases.noteMove(tx, await this.models.lock(tx, name), { ...move, cause: 'refuse' });
  }

  /** Newest first. */
  async history(name: string, alias?: string): Promise<AliasMove[]> {
    return this.aliases.history((await this.models.get(name)).id, alias);
  }

  /** Undoes the alias's latest move that has not been undone, so each call goes one further back. */
  rollback(name: string, alias: string, requestKey: string | undefined): Promise<AliasMove> {
    return this.database.transaction(async (tx) => {
      const model = await this.models.lock(tx, name);
      const repeated =
        requestKey !== undefined && (await this.aliases.moveOfRequest(tx, model, requestKey));
      if (repeated) return repeated;
      const last = await this.aliases.lastUndoable(tx, model, alias);
      if (!last?.previous)
        throw new ConflictError(`${name}@${alias} has no earlier version to go back to.`);
      await this.set(
        { name, alias, version: String(last.previous) },
        { cause: 'rollback', requestKey },
        tx,
      );
      await this.aliases.markUndone(tx, last.id);
      return (await this.aliases.history(model, alias, tx))[0]!;
    });
  }
}
