// The shape of JSON rows: their paths, and the list of records that gives a row for each.
import { isRoleName, nameRank, plainName } from '../columns/names.ts';
import { type ReadOptions, ROLES } from '../options.ts';

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** One structure with the keys of both. */
export function merged(known: unknown, next: unknown): unknown {
  if (Array.isArray(next)) return [merged(Array.isArray(known) ? known[0] : undefined, next[0])];
  if (!isRecord(next)) return known ?? next;
  const all = isRecord(known) ? known : (Object.create(null) as Record<string, unknown>);
  for (const [key, value] of Object.entries(next)) all[key] = merged(all[key], value);
  return all;
}

interface Leaf {
  path: string[];
  records?: unknown;
}

/** The paths to a structure's values, and to its lists of records. */
export function leaves(structure: unknown, path: string[] = []): Leaf[] {
  if (isRecord(structure)) {
    return Object.entries(structure).flatMap(([key, value]) => leaves(value, [...path, key]));
  }
  return [
    {
      path,
      records: Array.isArray(structure) && isRecord(structure[0]) ? structure[0] : undefined,
    },
  ];
}

/** In a list of lines, `id` alone would say nothing. */
export const innerName = (path: string[]): string =>
  path.join() === 'id' ? 'item.id' : path.join('.');

/** A list gives rows only if a role lies in it: a review is not repeated for each of its images. */
export function listToSpread(all: Leaf[], options: ReadOptions): Leaf | undefined {
  const lists = all.filter(({ records }) => records);
  const own = all.filter(({ records }) => !records).map(({ path }) => path.join('.'));
  const inner = ({ records }: Leaf): string[] => leaves(records).map(({ path }) => innerName(path));
  const chosen = new Set(
    [...ROLES, 'context' as const]
      .flatMap((role) => options[role] ?? [])
      .flatMap((name) => String(name).split(','))
      .map(plainName),
  );
  own.forEach((name) => chosen.delete(plainName(name)));
  const isItem = (name: string): boolean => nameRank('item', name) >= 0;
  const lines = lists.filter(({ path }) => /item|line|product/i.test(path.join()));
  const named = lists.find((list) => inner(list).some((name) => chosen.has(plainName(name))));
  const ofItems = lines.find((list) => inner(list).some(isItem));
  if (named ?? ofItems) return named ?? ofItems;
  // Under each product there may be a list of its buyers or reviews.
  const ofUsers = lists.find((list) => inner(list).some((name) => nameRank('user', name) >= 0));
  const hasOwner = own.some((name) => nameRank('user', name) >= 0 || nameRank('basket', name) >= 0);
  if (own.some(isItem) || own.some((name) => plainName(name) === plainName(String(options.item))))
    return hasOwner ? undefined : ofUsers;
  return (
    lists.find((list) => inner(list).some(isRoleName)) ?? (lists.length > 1 ? lines[0] : lists[0])
  );
}
