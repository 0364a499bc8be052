import type { Model } from './model.ts';

/** Scanning this many vectors of a usual length takes about five milliseconds. */
const SUGGESTED_ABOVE = 100_000;

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

/** What its index finds, or that it could do with one. `asked` says that one was wanted. */
export function indexNote(model: Model, asked = false): string | undefined {
  const { index, native, algorithm } = model;
  if (index)
    return `Its index finds ${percent(index.recall)} of the exact top ten, and scores ${percent(index.scanned)} of the items to do so.`;
  if (!native.isIndexable())
    return asked ? `${algorithm} does not score by dot products, so it has no index.` : undefined;
  return native.items > SUGGESTED_ABOVE
    ? `With ${native.items.toLocaleString('en')} items, --index may answer requests sooner, at a small loss of recall.`
    : undefined;
}
