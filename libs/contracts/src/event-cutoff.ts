// Which of a model's events a version has yet to see. Serving and refits share these rules.
import { z } from 'zod';
import type { EventMeaning, RecentEvent, StoredEvent } from './events-api.ts';

/** On a refreshed version, its `Cutoff` as JSON. */
export const CUTOFF_TAG = 'tunery.events';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const LONGEST_GAP_MS = 28 * DAY_MS;

const cutoffSchema = z.object({
  format: z.literal(1),
  /** Whose positions these are: a copy of the version under another name has other events. */
  stream: z.number(),
  /** Events up to this `seq` were joined to its data. */
  joined: z.number(),
  /** Users erased up to this `seq` were left out of its data. */
  erased: z.number(),
  /** The time of the last row of the file that its data began as, and when that was fitted. */
  fileEnd: z.number().nullable(),
  fittedAt: z.number(),
});
export type Cutoff = z.output<typeof cutoffSchema>;

/** The cutoff of a version that was fitted on a file, whose last row is at `until` seconds. */
export function cutoffOfFile(stream: number, until: number | undefined, fittedAt: number): Cutoff {
  const fileEnd = until === undefined ? null : until * 1000;
  return { format: 1, stream, joined: 0, erased: 0, fileEnd, fittedAt };
}

export function cutoffOf(
  version: { tags: Record<string, string>; createdAt: number },
  stream: number,
  until: number | undefined,
): Cutoff {
  try {
    const tagged = cutoffSchema.parse(JSON.parse(version.tags[CUTOFF_TAG] ?? ''));
    if (tagged.stream === stream) return tagged;
  } catch {
    // It has no such tag, or one that somebody has rewritten.
  }
  return cutoffOfFile(stream, until, version.createdAt);
}

/** A file is taken to hold all that happened until its end, and nothing later than its own fit. */
export function isNewTo(
  { joined, fileEnd, fittedAt }: Cutoff,
  { seq, time, receivedAt }: Pick<StoredEvent, 'seq' | 'time' | 'receivedAt'>,
): boolean {
  if (seq <= joined) return false;
  if (fileEnd === null || time > fittedAt) return true;
  // A file of dates holds the whole of its last day, as far as that had come.
  const wholeDay = fileEnd % DAY_MS === 0 && receivedAt <= fittedAt;
  return time > fileEnd + (wholeDay ? DAY_MS - 1 : 0);
}

/**
 * Rising times in milliseconds, as seconds that follow on from `until`. A silence of over four weeks
 * shrinks to an hour, or one late event would be the whole trend and decay all others to nothing.
 */
export function closeGaps(times: number[], until: number | undefined): number[] {
  let [last, shift] = [until === undefined ? (times[0] ?? 0) : until * 1000, 0];
  return times.map((time) => {
    if (time - last > LONGEST_GAP_MS) shift += time - last - HOUR_MS;
    last = Math.max(last, time);
    return (time - shift) / 1000;
  });
}

type Signal = 'view' | 'cart' | 'purchase' | 'against';

/** That an item was shown says nothing of the user. */
const SIGNALS: Record<EventMeaning, Signal | undefined> = {
  purchase: 'purchase',
  unknown: 'purchase',
  cart: 'cart',
  view: 'view',
  refund: 'against',
  against: 'against',
  impression: undefined,
};

/** One user's events that a version has not seen, as a model takes them. Its data ends at `until`. */
export function newerEventsOf(
  events: RecentEvent[],
  cutoff: Cutoff,
  until: number | undefined,
): { item: string; signal?: Signal; time?: number; value?: number }[] {
  const newer = events
    .filter((event) => SIGNALS[event.meaning] && isNewTo(cutoff, event))
    .sort((a, b) => a.time - b.time);
  const times = newer.map(({ time }) => time);
  const seconds = closeGaps(times, until);
  return newer.map(({ item, meaning, value }, at) => ({
    item,
    signal: SIGNALS[meaning],
    time: seconds[at],
    value: value ?? undefined,
  }));
}
