import type { EventData, EventName } from '@tunery/contracts';
import type { Transaction } from '../database/database.ts';

/** Announced when there are new deliveries. */
export const OUTBOX = 'outbox';

/** Owes the event to every hook that wants it, in the transaction of the change itself. */
export async function recordEvent(
  tx: Transaction,
  event: EventName,
  data: EventData,
): Promise<void> {
  const owed = await tx.query(
    `INSERT INTO deliveries (hook, model, event, data) SELECT id, $2, $1, $4 FROM hooks
     WHERE active AND $1 = ANY(events) AND coalesce(model, $2) = $2 AND (alias IS NULL OR alias = $3)
     ORDER BY created_at RETURNING id`,
    [event, data.name, data.alias, JSON.stringify(data)],
  );
  if (owed.length > 0) tx.announce(OUTBOX);
}
