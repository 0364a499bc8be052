// What is newer than a version, as plain data that a helper process can be given too.
import type { Model } from '@tunery/algorithms';
import { type Cutoff, cutoffOf, newerEventsOf, type RecentEvent } from '@tunery/contracts';
import { digestOfUser } from './user-digest.ts';

export interface Recent {
  version: { tags: Record<string, string>; createdAt: number };
  stream: number;
  /** The latest events of the users who are asked about. */
  events: Map<string, RecentEvent[]>;
  /** By the digest of a user's ID, the `seq` at which they were erased. */
  erasures: Map<string, number>;
}

type Subject = Parameters<Model['recommend']>[0];

const cutoffs = new WeakMap<object, Cutoff>();

function cutoffFor(model: Model, { version, stream }: Recent): Cutoff {
  if (cutoffs.get(version)?.stream !== stream)
    cutoffs.set(version, cutoffOf(version, stream, model.provenance.until));
  return cutoffs.get(version)!;
}

/** Whether the model still holds a history of this user that has been erased. */
export function isErased(model: Model, recent: Recent, user: string): boolean {
  if (recent.erasures.size === 0) return false;
  return (recent.erasures.get(digestOfUser(user)) ?? 0) > cutoffFor(model, recent).erased;
}

/** Gives a request its user's newer events, and takes an erased user's name off it. */
export function addRecent<Request extends Subject>(
  request: Request,
  model: Model,
  recent: Recent | undefined,
): Request {
  if (!recent || request.user === undefined) return request;
  const user = request.user.normalize();
  const stored = recent.events.get(user) ?? [];
  const events = newerEventsOf(stored, cutoffFor(model, recent), model.provenance.until);
  const erased = isErased(model, recent, user);
  if (events.length === 0 && !erased) return request;
  return Object.assign({}, request, { user: erased ? undefined : user, events });
}
