import { type DeliveryView, NotFoundError } from '@tunery/contracts';
import type { Queryable } from '../../platform/database/database.ts';

/** How long a try may go unrenewed before its server is taken for dead. */
const LEASE_MS = 10_000;

export interface Delivery extends DeliveryView {
  hookId: string;
  /** Rises with every try begun, so that only the latest can report. */
  claims: number;
}

const SELECT = `SELECT d.id, event_id AS "eventId", h.name AS hook, h.id AS "hookId", event, data,
  state, tries, claims, due_at AS "dueAt", d.created_at AS "createdAt"
  FROM deliveries d JOIN hooks h ON h.id = d.hook`;

export function viewOfDelivery({
  hookId: _hookId,
  claims: _claims,
  ...view
}: Delivery): DeliveryView {
  return view;
}

export function listDeliveries(
  db: Queryable,
  filter: { hookId?: string; model?: string },
): Promise<Delivery[]> {
  return db.query<Delivery>(
    `${SELECT} WHERE h.id = coalesce($1, h.id) AND d.model = coalesce($2, d.model) ORDER BY d.id DESC LIMIT 200`,
    [filter.hookId, filter.model],
  );
}

export async function getDelivery(db: Queryable, id: number): Promise<Delivery> {
  const [row] = await db.query<Delivery>(`${SELECT} WHERE d.id = $1`, [id]);
  if (!row) throw new NotFoundError(`There is no delivery ${id}. See \`tunery hooks deliveries\`.`);
  return row;
}

export async function insertDelivery(
  db: Queryable,
  {
    hookId,
    event,
    data,
    eventId,
  }: Pick<Delivery, 'hookId' | 'event' | 'data'> & { eventId?: string },
): Promise<Delivery> {
  const [row] = await db.query<{ id: number }>(
    `INSERT INTO deliveries (hook, model, event, data, event_id)
     VALUES ($1, $2, $3, $4, coalesce($5, gen_random_uuid())) RETURNING id`,
    [hookId, data.name, event, JSON.stringify(data), eventId],
  );
  return getDelivery(db, row!.id);
}

/** Whether the hook has been given another event of this model since. */
export async function hasSuccessor(
  db: Queryable,
  { id, hookId, data, eventId }: Delivery,
): Promise<boolean> {
  const sql =
    'SELECT FROM deliveries WHERE hook = $1 AND model = $2 AND id > $3 AND event_id <> $4 LIMIT 1';
  return (await db.query(sql, [hookId, data.name, id, eventId])).length > 0;
}

/**
 * The oldest pending delivery of each hook and model, where it is due. A deployment that is waiting
 * out a failure first gives way to a newer one, so that a rollback is never held up.
 */
export async function dueDeliveries(
  db: Queryable,
): Promise<Pick<Delivery, 'id' | 'eventId' | 'claims'>[]> {
  await db.query(
    `UPDATE deliveries d SET state = 'superseded', due_at = NULL FROM hooks h
     WHERE d.state = 'pending' AND h.id = d.hook AND h.action->>'type' <> 'webhook'
       AND d.claims > 0 AND d.claims = jsonb_array_length(d.tries)
       AND EXISTS (SELECT FROM deliveries WHERE state = 'pending' AND hook = d.hook AND model = d.model AND id > d.id)`,
  );
  return db.query(
    `SELECT head.id, event_id AS "eventId", claims FROM (
       SELECT DISTINCT ON (hook, model) * FROM deliveries WHERE state = 'pending' ORDER BY hook, model, id
     ) head JOIN hooks h ON h.id = head.hook WHERE h.active AND due_at <= now_ms()`,
  );
}

/** Begins a try, unless one has begun since `claims` was read. A try that never ended is logged. */
export async function claimDelivery(
  db: Queryable,
  id: number,
  claims: number,
): Promise<Delivery | undefined> {
  const taken = await db.query(
    `UPDATE deliveries SET claims = claims + 1, due_at = now_ms() + ${LEASE_MS},
       tries = CASE WHEN claims > jsonb_array_length(tries) THEN tries || jsonb_build_object(
         'at', now_ms(), 'ok', false, 'note', 'The server stopped during this try.') ELSE tries END
     WHERE id = $1 AND claims = $2 AND state = 'pending' AND due_at <= now_ms() RETURNING id`,
    [id, claims],
  );
  return taken.length > 0 ? getDelivery(db, id) : undefined;
}

/** False once the try is no longer the current one. */
export async function renewDelivery(db: Queryable, { id, claims }: Delivery): Promise<boolean> {
  const sql = `UPDATE deliveries SET due_at = now_ms() + ${LEASE_MS}
    WHERE id = $1 AND claims = $2 AND claims > jsonb_array_length(tries) RETURNING id`;
  return (await db.query(sql, [id, claims])).length > 0;
}

/** Without `retryMs`, a failure is final. */
export async function endTry(
  db: Queryable,
  { id, claims }: Delivery,
  { ok, note, retryMs }: { ok: boolean; note: string; retryMs?: number },
): Promise<void> {
  const state = ok ? 'delivered' : retryMs === undefined ? 'failed' : 'pending';
  await db.query(
    `UPDATE deliveries SET state = $3, due_at = now_ms() + $4,
       tries = tries || jsonb_build_object('at', now_ms(), 'ok', $5::boolean, 'note', $6::text)
     WHERE id = $1 AND claims = $2`,
    [id, claims, state, retryMs, ok, note.slice(0, 2000).replaceAll('\0', '')],
  );
}
