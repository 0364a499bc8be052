import { Injectable } from '@nestjs/common';
import type { EventMeaning, Impression } from '@tunery/contracts';
import { int8Array, textArray } from '../../platform/database/binary-arrays.ts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { settleSql } from './outcomes.sql.ts';
import { RolloutEntity } from './rollout.entity.ts';
import type { Outcome } from './tally.ts';

export interface Shown {
  user: string;
  time: number;
  request: string;
  position: number;
  /** The user's side. The holder answers for a challenger that fails. */
  challenger: boolean;
  error: string | undefined;
  /** As JSON. */
  items: string;
}

export type PageStart = Pick<Impression, 'user' | 'time' | 'request'>;

/** Of what was new in a batch. `side` is 1 for the challenger, and 2 for its errors. */
interface Counted {
  what: 'users' | 'requests';
  side: 0 | 1 | 2;
  count: number;
}

/** A list that was given before its user was erased must not be written after. */
const INSERT = `
  WITH given AS (
    SELECT * FROM unnest($6::text[], $7::int8[], $8::text[], $9::int8[], $10::int8[], $11::text[])
      g (user_id, time, request, position, side, items)
    WHERE position >= coalesce((SELECT erased FROM event_streams WHERE model = $2), 0)
      OR NOT EXISTS (SELECT FROM erasures WHERE model = $2 AND seq > position
        AND digest = encode(sha256(convert_to(user_id, 'UTF8')), 'hex'))
  ), lists AS (
    INSERT INTO impressions (rollout, user_id, time, request, position, version, items)
    SELECT $1, user_id, time, request, position, CASE side WHEN 1 THEN $4::int ELSE $3::int END, items
    FROM given ON CONFLICT DO NOTHING RETURNING 1
  ), users AS (
    INSERT INTO rollout_users (rollout, user_id, challenger, due_at)
    SELECT $1, user_id, bool_or(side > 0), min(time) + $5 FROM given GROUP BY user_id
    ON CONFLICT DO NOTHING RETURNING challenger
  )
  SELECT 'users' AS what, challenger::int AS side, count(*) FROM users GROUP BY 2
  UNION ALL SELECT 'requests', side, count(*) FROM given WHERE EXISTS (SELECT FROM lists) GROUP BY 2`;

const withinMs = ({ settings }: RolloutEntity): number => Math.ceil(1000 * settings.within);

/** A rollout's lists and users. Whoever writes them holds the rollout's lock. */
@Injectable()
export class ImpressionsRepository {
  constructor(private readonly database: Database) {}

  /** Safe to repeat: a batch that is already there counts nothing. */
  insert(tx: Transaction, rollout: RolloutEntity, shown: Shown[]): Promise<Counted[]> {
    return tx.query(INSERT, [
      rollout.id,
      rollout.model,
      rollout.holder,
      rollout.challenger,
      withinMs(rollout),
      textArray(shown.map(({ user }) => user)),
      int8Array(shown.map(({ time }) => time)),
      textArray(shown.map(({ request }) => request)),
      int8Array(shown.map(({ position }) => position)),
      int8Array(shown.map(({ challenger, error }) => (error === undefined ? +challenger : 2))),
      textArray(shown.map(({ items }) => items)),
    ]);
  }

  /** The outcomes of up to `most` users whose time had passed by `until`. Each is given once. */
  settle(
    tx: Transaction,
    rollout: RolloutEntity,
    { meanings, until, most }: { meanings: EventMeaning[]; until: number; most: number },
  ): Promise<Outcome[]> {
    const { id, model, settings } = rollout;
    const values = [id, model, withinMs(rollout), settings.event ?? null, meanings, until, most];
    return tx.query(settleSql(settings.metric), values);
  }

  /** As JSON text, which the server need not parse. */
  async page(rollout: number, { user, time, request }: PageStart, limit: number): Promise<string> {
    const [page] = await this.database.query<{ json: string }>(
      `SELECT json_build_object('impressions',
         coalesce(json_agg(i ORDER BY "user", time, request), '[]'))::text AS json
       FROM (SELECT user_id AS "user", time, request, version::text, items::json FROM impressions
         WHERE rollout = $1 AND (user_id, time, request) > ($2, $3, $4)
         ORDER BY user_id, time, request LIMIT $5) i`,
      [rollout, user, time, request, limit],
    );
    return page!.json;
  }

  async erase(tx: Transaction, model: number, user: string): Promise<number> {
    const locked = await tx.query<{ id: number }>(
      'SELECT id FROM rollouts WHERE model = $1 AND NOT purged ORDER BY id FOR NO KEY UPDATE',
      [model],
    );
    const [row] = await tx.query<{ count: number }>(
      `WITH users AS (DELETE FROM rollout_users WHERE rollout = ANY($1) AND user_id = $2),
       lists AS (DELETE FROM impressions WHERE rollout = ANY($1) AND user_id = $2 RETURNING 1)
       SELECT count(*) FROM lists`,
      [locked.map(({ id }) => id), user],
    );
    return row!.count;
  }

  /** Deletes some rows of a rollout that ended before a time or whose model is gone. False if none has any. */
  async purge(before: number, most: number): Promise<boolean> {
    const [old] = await this.database.query<{ id: number; gone: boolean }>(
      `SELECT r.id, m.id IS NULL AS gone FROM rollouts r LEFT JOIN registered_models m ON m.id = model
       WHERE m.id IS NULL OR (ended_at < $1 AND NOT purged) LIMIT 1`,
      [before],
    );
    if (!old) return false;
    for (const table of ['impressions', 'rollout_users']) {
      const [some] = await this.database.query(
        `WITH old AS (DELETE FROM ${table} WHERE ctid = ANY(ARRAY(
           SELECT ctid FROM ${table} WHERE rollout = $1 LIMIT $2)) RETURNING 1)
         SELECT FROM old LIMIT 1`,
        [old.id, most],
      );
      if (some) return true;
    }
    const { manager } = this.database;
    if (old.gone) await manager.delete(RolloutEntity, { id: old.id });
    else await manager.update(RolloutEntity, { id: old.id }, { purged: true });
    return true;
  }
}
