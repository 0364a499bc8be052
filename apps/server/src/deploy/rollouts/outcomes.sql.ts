// A user's outcome under each metric. $1 is the rollout, $2 its model, $3 the time to act in
// milliseconds, $4 the kind of event or null, and $5 the meanings that count.
import type { RolloutSettings } from '@tunery/contracts';

/** The sender's clock may be a minute behind; an older time is history that was sent late. */
const COUNTED = `FROM events e WHERE e.model = $2 AND e.user_id = due.user_id AND e.seq > first.position
  AND e.time BETWEEN first.time - 60000 AND first.time + $3
  AND (lower(e.event) = lower($4) OR e.meaning = ANY($5))`;

/** Only so many of a user's lists and events are matched, so that a crawler costs no more. */
const MOST = 200;

const OUTCOMES: Record<RolloutSettings['metric'], string> = {
  conversion: `EXISTS (SELECT ${COUNTED})::int`,
  value: `(SELECT coalesce(sum(value), 0) ${COUNTED})`,
  // An event belongs to the list that it names, or else to the latest before it with its item.
  ctr: `(WITH lists AS MATERIALIZED (
      SELECT request, time, position, items::jsonb FROM impressions
      WHERE rollout = $1 AND user_id = due.user_id AND time <= first.time + $3 ORDER BY time LIMIT ${MOST})
    SELECT count(DISTINCT hit.request)::float8 / (SELECT count(*) FROM lists)
    FROM (SELECT seq, item, request ${COUNTED} ORDER BY seq LIMIT ${MOST}) taken,
    LATERAL (SELECT request FROM lists WHERE position < seq AND items ? item
      AND request = coalesce(taken.request, request) ORDER BY time DESC LIMIT 1) hit)`,
};

/** Marks up to $7 users whose time had passed by $6 as settled, and gives their outcomes. */
export const settleSql = (metric: RolloutSettings['metric']): string => `
  WITH due AS (
    UPDATE rollout_users SET due_at = NULL WHERE ctid = ANY(ARRAY(
      SELECT ctid FROM rollout_users WHERE rollout = $1 AND due_at <= $6 ORDER BY due_at LIMIT $7))
    RETURNING user_id, challenger)
  SELECT challenger, ${OUTCOMES[metric]} AS value FROM due, LATERAL (
    SELECT time, position FROM impressions WHERE rollout = $1 AND user_id = due.user_id
    ORDER BY time LIMIT 1) first ORDER BY first.time`;
