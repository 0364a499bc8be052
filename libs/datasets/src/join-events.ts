// A dataset with newer events after its rows, and without some of its users.
import { closeGaps, InputError, type StoredEvent } from '@tunery/contracts';
import { type CodedColumn, type EventColumns, EventTable } from '@tunery/native';
import { STAGES, TARGET } from './columns/kinds.ts';
import { plainName } from './columns/names.ts';
import { Dataset } from './dataset.ts';
import { nativeSync } from './native-call.ts';
import type { ReadReport } from './report.ts';

export type LaterEvent = Pick<
  StoredEvent,
  'user' | 'item' | 'event' | 'meaning' | 'value' | 'time'
>;

const MISSING = 0xffff_ffff;
const PLAIN = STAGES.purchase + TARGET;
/** A user's events make one basket until they pause this long. */
const VISIT_SECONDS = 1800;

/** Each event's signal: that of the same kind in the file, or else what its words suggest. */
function signalsOf(events: LaterEvent[], { events: read }: ReadReport): number[] {
  const sold = events.some(({ meaning }) => meaning === 'purchase');
  const signalOf = ({ event, meaning }: LaterEvent): number => {
    if (meaning === 'against' || meaning === 'refund') return STAGES.against;
    const known =
      read?.kinds.find(({ kind }) => plainName(kind) === plainName(event ?? '')) ??
      read?.kinds.find((kind) => meaning !== 'unknown' && kind.meaning === meaning);
    if (known) return STAGES[known.meaning] + (known.target ? TARGET : 0);
    if (read) return STAGES[meaning] + (read.named ? 0 : TARGET);
    // A file without kinds is of purchases, unless the events have none: then it is of their like.
    return sold && (meaning === 'view' || meaning === 'cart') ? STAGES[meaning] : PLAIN;
  };
  const found = new Map<string, number>();
  return events.map((event) => {
    const key = `${event.meaning} ${event.event}`;
    if (!found.has(key)) found.set(key, signalOf(event));
    return found.get(key)!;
  });
}

/** Codes for `ids`. Those that the column lacks are added to its names. */
function encode({ names }: CodedColumn, ids: string[]): number[] {
  const codes = new Map(names.map((name, code) => [name, code]));
  return ids.map((id) => {
    if (!codes.has(id)) codes.set(id, names.push(id) - 1);
    return codes.get(id)!;
  });
}

function visitsOf(events: LaterEvent[], seconds: number[]): string[] {
  const open = new Map<string, { name: string; last: number }>();
  return events.map(({ user, time }, at) => {
    const [visit, last] = [open.get(user), seconds[at]!];
    const name = visit && last - visit.last < VISIT_SECONDS ? visit.name : `visit ${time} ${at}`;
    open.set(user, { name, last });
    return name;
  });
}

function padded({ info = {}, item }: EventColumns, items: number): EventColumns['info'] {
  const texts = (all: string[] | undefined): string[] | undefined =>
    all && item.names.map((_, code) => all[code] ?? '');
  const embeddings =
    info.embeddings && new Float32Array((info.embeddings.length / items) * item.names.length);
  embeddings?.set(info.embeddings!);
  return { ...info, labels: texts(info.labels), text: texts(info.text), embeddings };
}

/** The last time in the data, in seconds, unless it has none or only an order. */
export function lastTimeOf({ report: { time } }: Dataset): number | undefined {
  return time && time.format !== 'order' ? time.to : undefined;
}

/** The rows of the users for whom `isErased` holds go first, so their later events stay. */
export function joinEvents(
  dataset: Dataset,
  given: LaterEvent[],
  isErased: (user: string) => boolean,
): Dataset {
  const { report } = dataset;
  const events = given.toSorted((a, b) => a.time - b.time);
  const old = nativeSync(() => dataset.table.columns());
  const owner = old.user ?? old.basket;
  if (!owner) throw new InputError('The data has neither users nor baskets.');
  const erased = owner.names.map(isErased);
  if (events.length === 0 && !erased.includes(true)) return dataset;

  const idsOf = (role: 'user' | 'item'): string[] => events.map((event) => event[role]);
  const [users, items] = [encode(owner, idsOf('user')), encode(old.item, idsOf('item'))];
  const signals = signalsOf(events, report);
  const until = lastTimeOf(dataset);
  const times = events.map(({ time }) => time);
  const seconds = closeGaps(times, until);

  // Without times, nothing tells an event from the file's row of it, so the event replaces the row.
  const keyOf = (user: number, item: number, signal: number): number =>
    (user * old.item.names.length + item) * 16 + signal;
  const replaced = new Set(
    until === undefined ? users.map((user, at) => keyOf(user, items[at]!, signals[at]!)) : [],
  );
  const kept = Uint32Array.from(owner.codes.keys()).filter((row) => {
    const user = owner.codes[row]!;
    if (erased[user] || replaced.size === 0) return !erased[user];
    return !replaced.has(keyOf(user, old.item.codes[row]!, old.signals?.[row] ?? PLAIN));
  });

  const joined = <Values extends Uint8Array | Uint32Array | Float32Array | Float64Array>(
    Kind: new (length: number) => Values,
    before: Values | undefined,
    blank: number,
    after: number[] = [],
  ): Values => {
    const all = new Kind(kept.length + events.length);
    all.fill(blank);
    if (before) for (let at = 0; at < kept.length; at++) all[at] = before[kept[at]!]!;
    all.set(after, kept.length);
    return all;
  };
  const coded = ({ codes, names }: CodedColumn, after?: number[]): CodedColumn => ({
    codes: joined(Uint32Array, codes, MISSING, after),
    names,
  });
  const last = report.time?.to ?? 0;
  const later = until === undefined ? events.map((_, at) => last + at + 1) : seconds;
  const values = events.map(({ value }) => value ?? NaN);
  const plain = !old.signals && signals.every((signal) => signal === PLAIN);
  const columns: EventColumns = {
    item: coded(old.item, items),
    user: old.user && coded(old.user, users),
    basket:
      old.basket &&
      coded(old.basket, old.user ? encode(old.basket, visitsOf(events, seconds)) : users),
    time: old.time && joined(Float64Array, old.time, NaN, later),
    value: old.value && joined(Float32Array, old.value, NaN, values),
    utility: old.utility && joined(Float64Array, old.utility, NaN),
    revenue: old.revenue && joined(Float64Array, old.revenue, NaN),
    signals: plain ? undefined : joined(Uint8Array, old.signals, PLAIN, signals),
    context: old.context?.map(({ name, column }) => ({ name, column: coded(column) })),
    info: padded(old, dataset.items),
  };
  const time = report.time && { ...report.time, to: Math.max(last, later.at(-1) ?? last) };
  return new Dataset(
    nativeSync(() => EventTable.create(columns)),
    { ...report, time, origin: undefined },
  );
}
