import { Injectable } from '@nestjs/common';
import type { AliasMove } from '@tunery/contracts';
import { In } from 'typeorm';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import { AliasEntity, AliasMoveEntity } from './alias.entity.ts';

export type Why = Pick<AliasMove, 'cause'> & {
  verdict?: AliasMove['verdict'];
  requestKey?: string | undefined;
};

export type NewMove = Why & Pick<AliasMove, 'alias' | 'version' | 'previous'>;

const asNumber = (version: string | null): number | null =>
  version === null ? null : Number(version);

function viewOf({
  alias,
  cause,
  version,
  previous,
  verdict,
  undone,
  at,
}: AliasMoveEntity): AliasMove {
  return {
    alias,
    cause,
    version: version?.toString() ?? null,
    previous: previous?.toString() ?? null,
    verdict,
    undone,
    at,
  };
}

/** Aliases and their history. `model` is a model's id, and whoever writes holds its lock. */
@Injectable()
export class AliasesRepository {
  constructor(private readonly database: Database) {}

  async holder(tx: Transaction, model: number, alias: string): Promise<string | null> {
    return (await tx.manager.findOneBy(AliasEntity, { model, alias }))?.version.toString() ?? null;
  }

  async put(tx: Transaction, model: number, alias: string, version: string): Promise<void> {
    await tx.manager.upsert(AliasEntity, { model, alias, version: Number(version) }, [
      'model',
      'alias',
    ]);
  }

  async delete(tx: Transaction, model: number, alias: string): Promise<void> {
    await tx.manager.delete(AliasEntity, { model, alias });
  }

  async noteMove(
    tx: Transaction,
    model: number,
    { version, previous, ...move }: NewMove,
  ): Promise<void> {
    await tx.manager.insert(AliasMoveEntity, {
      ...move,
      model,
      version: asNumber(version),
      previous: asNumber(previous),
    });
  }

  /** Newest first. */
  async history(
    model: number,
    alias?: string,
    db: Queryable = this.database,
  ): Promise<AliasMove[]> {
    const where = alias === undefined ? { model } : { model, alias };
    return (await db.manager.find(AliasMoveEntity, { where, order: { id: 'DESC' } })).map(viewOf);
  }

  async moveOfRequest(
    tx: Transaction,
    model: number,
    requestKey: string,
  ): Promise<AliasMove | null> {
    const move = await tx.manager.findOneBy(AliasMoveEntity, { model, requestKey });
    return move && viewOf(move);
  }

  lastUndoable(tx: Transaction, model: number, alias: string): Promise<AliasMoveEntity | null> {
    return tx.manager.findOne(AliasMoveEntity, {
      where: { model, alias, cause: In(['set', 'promote', 'delete']), undone: false },
      order: { id: 'DESC' },
    });
  }

  async markUndone(tx: Transaction, id: number): Promise<void> {
    await tx.manager.update(AliasMoveEntity, { id }, { undone: true });
  }
}
