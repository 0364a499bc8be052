import { Injectable } from '@nestjs/common';
import type { RecentEvent, StoredEvent } from '@tunery/contracts';
import { MoreThan, Raw } from 'typeorm';
import { float8Array, int8Array, textArray } from '../../platform/database/binary-arrays.ts';
import { Database, prepared, type Transaction } from '../../platform/database/database.ts';
import { insertNew } from '../../platform/database/insert-new.sql.ts';
import { ErasureEntity, EventEntity, EventStreamEntity } from './event.entity.ts';

export type NewEvent = Omit<StoredEvent, 'seq'>;

export interface Appended {
  model: number;
  /** The `seq` before the first of these events. */
  before: number;
  /** The places of those that were stored before, counted from 0. */
  repeats: number[];
}

/** The arrays cannot hold null, so an empty text or NaN stands for it. */
const APPEND = prepared(`
  WITH stream AS (
    INSERT INTO event_streams AS s (model, position)
    SELECT id, $2 FROM registered_models WHERE name = $1
    ON CONFLICT (model) DO UPDATE SET position = s.position + $2
    RETURNING model, position - $2 AS before
  ), stored AS (
    INSERT INTO events
      (model, seq, user_id, item, meaning, time, received_at, value, event, session, id, request)
    SELECT model, before + n, user_id, item, meaning, time, received_at, nullif(value, 'NaN'),
      nullif(event, ''), nullif(session, ''), nullif(id, ''), nullif(request, '')
    FROM stream, unnest($3::text[], $4::text[], $5::text[], $6::int8[], $7::int8[], $8::float8[],
      $9::text[], $10::text[], $11::text[], $12::text[]) WITH ORDINALITY
      AS given (user_id, item, meaning, time, received_at, value, event, session, id, request, n)
    ON CONFLICT (model, id) WHERE id IS NOT NULL DO NOTHING RETURNING seq
  )
  SELECT model, before, CASE WHEN (SELECT count(*) FROM stored) = $2 THEN '{}' ELSE
    ARRAY(SELECT generate_series(0, $2::int - 1) EXCEPT SELECT (seq - before - 1)::int FROM stored)
  END AS repeats FROM stream`);

/** Not prepared: a plan kept from when the table was small would go on reading all of it. */
const RECENT = `
  SELECT n::int - 1 AS asked, e.* FROM unnest($2::text[], $3::int8[]) WITH ORDINALITY u (id, known, n),
  LATERAL (SELECT seq, item, meaning, value, time, received_at AS "receivedAt" FROM events
    WHERE model = $1 AND user_id = u.id AND seq > known AND seq <= $4 ORDER BY seq DESC LIMIT $5) e`;

@Injectable()
export class EventsRepository {
  constructor(private readonly database: Database) {}

  /** One statement, so all are stored or none. Undefined if there is no such model. */
  async append(name: string, events: NewEvent[]): Promise<Appended | undefined> {
    const texts = (key: 'user' | 'item' | 'meaning' | 'event' | 'session' | 'id' | 'request') =>
      textArray(events.map((event) => event[key] ?? ''));
    const [appended] = await this.database.query<Appended>(APPEND, [
      name,
      events.length,
      ...(['user', 'item', 'meaning'] as const).map(texts),
      int8Array(events.map(({ time }) => time)),
      int8Array(events.map(({ receivedAt }) => receivedAt)),
      float8Array(events.map(({ value }) => value ?? NaN)),
      ...(['event', 'session', 'id', 'request'] as const).map(texts),
    ]);
    return appended;
  }

  /** Each user's latest events after their `known` and up to `position`. `asked` is the user's place. */
  recent(
    model: number,
    users: { user: string; known: number }[],
    position: number,
    most: number,
  ): Promise<(RecentEvent & { asked: number })[]> {
    const [ids, known] = [users.map(({ user }) => user), users.map((user) => user.known)];
    return this.database.query(RECENT, [model, textArray(ids), int8Array(known), position, most]);
  }

  /** As JSON text, which the server need not parse. */
  async page(model: number, after: number, limit: number): Promise<string> {
    const [page] = await this.database.query<{ json: string }>(
      `SELECT json_build_object('events', coalesce(json_agg(e ORDER BY seq), '[]'))::text AS json FROM (
         SELECT seq, user_id AS "user", session, item, event, meaning, value, time, id, request,
           received_at AS "receivedAt"
         FROM events WHERE model = $1 AND seq > $2 AND received_at > 0 ORDER BY seq LIMIT $3) e`,
      [model, after, limit],
    );
    return page!.json;
  }

  async lastArrival(model: number): Promise<number | null> {
    const last = await this.database.manager.findOne(EventEntity, {
      where: { model, receivedAt: Raw((time) => `${time} > 0`) },
      order: { seq: 'DESC' },
    });
    return last?.receivedAt ?? null;
  }

  findStream(model: number): Promise<EventStreamEntity | null> {
    return this.database.manager.findOneBy(EventStreamEntity, { model });
  }

  /** A model's stream, which is made on first use. */
  async stream(model: number): Promise<EventStreamEntity> {
    await insertNew(this.database, EventStreamEntity, { model });
    return this.database.manager.findOneByOrFail(EventStreamEntity, { model });
  }

  /** The digest and the `seq` of each erasure after `after`. */
  async erasures(model: number, after = 0): Promise<[string, number][]> {
    const rows = await this.database.manager.findBy(ErasureEntity, { model, seq: MoreThan(after) });
    return rows.map(({ digest, seq }) => [digest, seq]);
  }

  /** Takes the stream's lock first, so that it sees every event before its own `seq`. */
  async erase(tx: Transaction, model: number, userId: string, digest: string): Promise<number> {
    const [stream] = await tx.query<{ erased: number }>(
      `INSERT INTO event_streams AS s (model, position, erased) VALUES ($1, 1, 1)
       ON CONFLICT (model) DO UPDATE SET position = s.position + 1, erased = s.position + 1
       RETURNING erased`,
      [model],
    );
    const erasure = { model, digest, seq: stream!.erased };
    await tx.manager.upsert(ErasureEntity, erasure, ['model', 'digest']);
    return (await tx.manager.delete(EventEntity, { model, userId })).affected ?? 0;
  }

  /** Deletes some of the events that came before a time or whose model is gone, and counts them. */
  async purge(before: number, most: number): Promise<number> {
    const streams = await this.database.query<{ model: number; gone: boolean }>(
      `SELECT model, m.id IS NULL AS gone FROM event_streams LEFT JOIN registered_models m ON m.id = model`,
    );
    let deleted = 0;
    for (const { model, gone } of streams) {
      const [row] = await this.database.query<{ count: number }>(
        `WITH old AS (DELETE FROM events WHERE ctid = ANY(ARRAY(
           SELECT ctid FROM (SELECT ctid, received_at FROM events
             WHERE model = $1 AND received_at > 0 ORDER BY seq LIMIT $2) oldest
           WHERE $3 OR received_at < $4)) RETURNING 1)
         SELECT count(*) FROM old`,
        [model, most, gone, before],
      );
      deleted += row!.count;
      if (!gone || row!.count > 0) continue;
      await this.database.manager.delete(ErasureEntity, { model });
      await this.database.manager.delete(EventStreamEntity, { model });
    }
    return deleted;
  }
}
