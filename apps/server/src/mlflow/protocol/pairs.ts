import { checkKey, checkLength } from './limits.ts';

export interface Pair {
  key: string;
  value: string;
}

/** Tags or params: as a record, or as MLflow's list, in which a key may come twice. */
export type Pairs = Readonly<Record<string, string>> | readonly Pair[];

export function toList(pairs: Pairs = []): readonly Pair[] {
  return Array.isArray(pairs)
    ? (pairs as readonly Pair[])
    : Object.entries(pairs as Record<string, string>).map(([key, value]) => ({ key, value }));
}

/** For answers, which leave empty lists out. */
export function toWire(record: Record<string, string>): readonly Pair[] | undefined {
  return nonEmpty(toList(record));
}

export function nonEmpty<List extends readonly unknown[]>(list: List): List | undefined {
  return list.length > 0 ? list : undefined;
}

/** For a `jsonb` column. The last of a repeated key wins. */
export function toRecord(pairs: Pairs | undefined): Record<string, string> {
  // A lone surrogate is legal in JSON but not in jsonb; text columns get the same replacement.
  const clean = (text: string): string => text.replace(/\p{Surrogate}/gu, '\ufffd');
  return Object.fromEntries(toList(pairs).map((p) => [clean(p.key), clean(p.value)]));
}

export function checkedTags(tags: Pairs | undefined, maxValue: number): Record<string, string> {
  for (const { key, value } of toList(tags)) {
    checkKey('tag', key);
    checkLength(`The value of tag "${key}"`, value, maxValue);
  }
  return toRecord(tags);
}
