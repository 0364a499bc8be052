import { type AttributeValue, countsRepeats, type Goal, InputError } from '@tunery/contracts';
import type { Catalog } from '@tunery/datasets';

export interface CatalogOptions {
  /** Takes the place of the model's own catalog. */
  catalog?: Catalog;
  /** A condition on attributes, such as `category = 'Tea' AND stock > 0`. */
  filter?: string;
  /** The most items that may share a value of each of these attributes. */
  maxPer?: Record<string, number>;
  /** An item that meets the filter has its place in the ranking divided by the factor. */
  boost?: { filter: string; factor: number }[];
  /** The attributes to give with each item. */
  attributes?: string[];
}

export interface ListOptions extends CatalogOptions {
  /** The longest list wanted. Default 10. A list is shorter when the model has no more to offer. */
  n?: number;
  /** How many of the best to skip, for a later page. */
  offset?: number;
  /** @internal What `ignoredIn` gave for these options, where many requests share them; null if nothing. */
  unknown?: Ignored | null;
  /** Only these items. */
  allow?: string[];
  /** Never these items. */
  block?: string[];
}

export interface SeenOption {
  /** Keep what the user already has. The default is to, if the model's goal is `any` or `next`. */
  includeSeen?: boolean;
}

/** Something that a user did after the model was trained. */
export interface NewEvent {
  item: string;
  /** `against` is a removal, a dislike or a return. Default `purchase`. */
  signal?: 'view' | 'cart' | 'purchase' | 'against';
  /** Seconds since 1970. Events with the same time are one visit. */
  time?: number;
  value?: number;
}

/** A user, a list of items, or a user with items or events that are newer than their history. */
export interface Subject {
  user?: string;
  /** Oldest first. Items that the model does not know are ignored. */
  items?: string[];
  /** Oldest first, and newer than `items`. */
  events?: NewEvent[];
  /** A value per context column, for `fm`. */
  context?: Record<string, string>;
  /** For `hybrid`: lean toward what is like this item, instead of like the last one. */
  toward?: string;
}

export interface Reason {
  /** `items` added most to the score, are a path to the item, or are a rule's antecedent. */
  kind: 'similar' | 'path' | 'rule';
  items: string[];
  measures?: Record<string, number>;
}

export interface ScoredItem {
  item: string;
  score: number;
  label?: string;
  reason?: Reason;
  /** Those that the request asked for. */
  attributes?: Record<string, AttributeValue>;
}

/** What a request held that had no effect: up to 100 IDs that the model does not know, and options. */
export interface Ignored {
  users?: string[];
  items?: string[];
  options?: string[];
}

export interface Recommendations {
  items: ScoredItem[];
  /** The model knew neither the user nor any of the items, so these are popular items. */
  fallback: boolean;
  /** Absent if the whole request was used. */
  ignored?: Ignored;
}

/** Measured on users who played no part in setting the index. */
export interface IndexFigures {
  /** The share of the exact top ten that it finds. */
  recall: number;
  /** The share of the items that a request scores. */
  scanned: number;
}

export interface VectorTable {
  ids: string[];
  /** Row-major, one row per ID. */
  values: Float32Array;
}

/** A user's dot product with each item ranks as the model does; biases are folded in. */
export interface Vectors {
  dimensions: number;
  items: VectorTable;
  users: VectorTable;
}

export interface Tensor {
  shape: number[];
  values: Uint8Array | Uint32Array | BigUint64Array | Float32Array | Float64Array;
}

/** IDs are strings, but scripts often hold them as numbers. */
export function idList(name: string, ids: unknown): string[] | undefined {
  if (ids === undefined) return undefined;
  if (Array.isArray(ids)) return ids.map((id) => String(id).normalize());
  throw new InputError(`"${name}" must be a list of item IDs.`);
}

export function filterOf(options: ListOptions & SeenOption, goal: Goal): ListOptions & SeenOption {
  const { n = 10, offset, includeSeen = countsRepeats(goal) } = options;
  if (!Number.isSafeInteger(n) || n < 1) {
    throw new InputError(`The list length n must be a whole number from 1, not ${n}.`);
  }
  if (offset !== undefined && !(Number.isSafeInteger(offset) && offset >= 0)) {
    throw new InputError(`The offset must be a whole number from 0, not ${offset}.`);
  }
  return {
    n,
    offset,
    includeSeen,
    allow: idList('allow', options.allow),
    block: idList('block', options.block),
  };
}

function eventList(events: NewEvent[]): NewEvent[] {
  if (!Array.isArray(events)) throw new InputError('"events" must be a list.');
  return events.map(({ item, signal, time, value }) => ({
    item: String(item).normalize(),
    signal,
    time,
    value,
  }));
}

export function subjectOf({ user, items, events, context, toward }: Subject): Subject {
  if (user === undefined && items === undefined && events === undefined) {
    throw new InputError('Say whom to recommend for: give a user, or a list of items.');
  }
  return {
    user: user === undefined ? user : String(user).normalize(),
    items: idList('items', items),
    events: events && eventList(events),
    context,
    toward: toward === undefined ? toward : String(toward).normalize(),
  };
}
