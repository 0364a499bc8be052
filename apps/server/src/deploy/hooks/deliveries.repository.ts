import { Injectable } from '@nestjs/common';
import {
  type DeliveryView,
  type EventData,
  type EventName,
  NotFoundError,
} from '@tunery/contracts';
import { MoreThan, Not, Raw } from 'typeorm';
import { fromNow, NOW, valuesOf } from '../../platform/database/columns.ts';
import { Database, type Queryable, type Transaction } from '../../platform/database/database.ts';
import type { Subscriber } from '../../platform/outbox/outbox.ts';
import { DeliveryEntity } from './delivery.entity.ts';

/** How long a try may go unrenewed before its server is taken for dead. */
const LEASE_MS = 10_000;

const LISTED = 200;

/** Announced when there are new deliveries. */
export const DELIVERIES_OWED = 'deliveries';

export type Delivery = DeliveryView & Pick<DeliveryEntity, 'hookId' | 'claims'>;
export type NewDelivery = Pick<Delivery, 'hookId' | 'event' | 'data'> & { eventId?: string };

export function viewOfDelivery({
  hookId: _hookId,
  claims: _claims,
  ...view
}: Delivery): DeliveryView {
  return view;
}

const deliveryOf = ({ owner, model: _model, ...row }: DeliveryEntity): Delivery => ({
  ...row,
  hook: owner.name,
});

/** A try is logged as it ends, so one is under way while there are more claims than tries. */
@Injectable()
export class DeliveriesRepository implements Subscriber {
  constructor(private readonly database: Database) {}

  /** Owes the event to every hook that wants it. */
  async record(tx: Transaction, event: EventName, data: EventData): Promise<void> {
    const owed = await tx.query(
      `INSERT INTO deliveries (hook, model, event, data) SELECT id, $2, $1, $4 FROM hooks
     WHERE active AND $1 = ANY(events) AND coalesce(model, $2) = $2 AND (alias IS NULL OR alias = $3)
     ORDER BY created_at RETURNING id`,
      [event, data.name, data.alias, JSON.stringify(data)],
    );
    if (owed.length > 0) tx.announce(DELIVERIES_OWED);
  }

  pending(): Promise<number> {
    return this.database.manager.countBy(DeliveryEntity, { state: 'pending' });
  }

  /** Newest first. */
  async list({ hookId, model }: { hookId?: string; model?: string }): Promise<Delivery[]> {
    const where = {
      ...(hookId !== undefined && { hookId }),
      ...(model !== undefined && { model }),
    };
    const rows = await this.database.manager.find(DeliveryEntity, {
      where,
      relations: { owner: true },
      order: { id: 'DESC' },
      take: LISTED,
    });
    return rows.map(deliveryOf);
  }

  async get(id: number, db: Queryable = this.database): Promise<Delivery> {
    const [row] = await db.manager.find(DeliveryEntity, {
      where: { id },
      relations: { owner: true },
    });
    if (!row)
      throw new NotFoundError(`There is no delivery ${id}. See \`tunery hooks deliveries\`.`);
    return deliveryOf(row);
  }

  async insert(tx: Transaction, { hookId, event, data, eventId }: NewDelivery): Promise<Delivery> {
    const row = valuesOf<DeliveryEntity>({ hookId, model: data.name, event, data, eventId });
    const { identifiers } = await tx.manager.insert(DeliveryEntity, row);
    tx.announce(DELIVERIES_OWED);
    return this.get(Number(identifiers[0]!.id), tx);
  }

  /** Makes it due now, but only between tries: the due time of one under way is its lease. */
  async hurry(tx: Transaction, id: number): Promise<void> {
    const claims = Raw((column) => `${column} = jsonb_array_length(tries)`);
    await tx.manager.update(DeliveryEntity, { id, claims }, { dueAt: NOW });
    tx.announce(DELIVERIES_OWED);
  }

  /** Whether the hook has been given another event of this model since. */
  hasSuccessor(tx: Transaction, { id, hookId, data, eventId }: Delivery): Promise<boolean> {
    return tx.manager.existsBy(DeliveryEntity, {
      hookId,
      model: data.name,
      id: MoreThan(id),
      eventId: Not(eventId),
    });
  }

  /**
   * The oldest pending delivery of each hook and model, where it is due. A deployment that is waiting
   * out a failure first gives way to a newer one, so that a rollback is never held up.
   */
  async due(): Promise<Pick<Delivery, 'id' | 'eventId' | 'claims'>[]> {
    await this.database.query(
      `UPDATE deliveries d SET state = 'superseded', due_at = NULL FROM hooks h
     WHERE d.state = 'pending' AND h.id = d.hook AND h.action->>'type' <> 'webhook'
       AND d.claims > 0 AND d.claims = jsonb_array_length(d.tries)
       AND EXISTS (SELECT FROM deliveries WHERE state = 'pending' AND hook = d.hook AND model = d.model AND id > d.id)`,
    );
    return this.database.query(
      `SELECT head.id, event_id AS "eventId", claims FROM (
       SELECT DISTINCT ON (hook, model) * FROM deliveries WHERE state = 'pending' ORDER BY hook, model, id
     ) head JOIN hooks h ON h.id = head.hook WHERE h.active AND due_at <= now_ms()`,
    );
  }

  /** Begins a try, unless one has begun since `claims` was read. A try that never ended is logged. */
  async claim(id: number, claims: number): Promise<Delivery | undefined> {
    const taken = await this.database.query(
      `UPDATE deliveries SET claims = claims + 1, due_at = now_ms() + ${LEASE_MS},
       tries = CASE WHEN claims > jsonb_array_length(tries) THEN tries || jsonb_build_object(
         'at', now_ms(), 'ok', false, 'note', 'The server stopped during this try.') ELSE tries END
     WHERE id = $1 AND claims = $2 AND state = 'pending' AND due_at <= now_ms() RETURNING id`,
      [id, claims],
    );
    return taken.length > 0 ? this.get(id) : undefined;
  }

  /** False once the try is no longer the current one. */
  async renew({ id, claims }: Delivery): Promise<boolean> {
    const tries = Raw((column) => `jsonb_array_length(${column}) < :claims`, { claims });
    const { affected } = await this.database.manager.update(
      DeliveryEntity,
      { id, claims, tries },
      { dueAt: fromNow(LEASE_MS) },
    );
    return affected !== 0;
  }

  /** Without `retryMs`, a failure is final. */
  async endTry(
    { id, claims }: Delivery,
    { ok, note, retryMs }: { ok: boolean; note: string; retryMs?: number },
  ): Promise<void> {
    const state = ok ? 'delivered' : retryMs === undefined ? 'failed' : 'pending';
    await this.database.query(
      `UPDATE deliveries SET state = $3, due_at = now_ms() + $4,
       tries = tries || jsonb_build_object('at', now_ms(), 'ok', $5::boolean, 'note', $6::text)
     WHERE id = $1 AND claims = $2`,
      [id, claims, state, retryMs, ok, note.slice(0, 2000).replaceAll('\0', '')],
    );
  }
}
