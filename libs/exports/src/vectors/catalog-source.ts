// What a catalog adds to an export: titles, attributes, and vectors for the items without events.
import type { Model } from '@tunery/algorithms';
import type { Catalog } from '@tunery/datasets';
import type { Field, FieldValue } from './sink.ts';
import type { VectorSource } from './vector-source.ts';

/** The fields of every export, and names that a store keeps for itself. */
const TAKEN = ['id', 'label', 'model', 'vector', 'semantic', 'source_id', 'tunery_row'];
const BATCH = 4096;

/** Names that every store takes unquoted: `Unit price` is `unit_price`. The title is `label`. */
function fieldsIn({ attributes, title }: Catalog): (Field & { attribute: string })[] {
  const taken = new Set(TAKEN);
  return attributes
    .filter(({ name }) => name !== title)
    .map(({ name: attribute, type }, at) => {
      const words = attribute
        .normalize('NFKD')
        .replace(/\p{M}/gu, '')
        .toLowerCase()
        .match(/[a-z\d]+/g);
      let name = words?.join('_').slice(0, 50) ?? String(at + 1);
      while (taken.has(name) || /^\d/.test(name)) name = `item_${name}`;
      taken.add(name);
      return { name, type, attribute };
    });
}

/** Each new item's vector is the weighted mean of its neighbours', as its score is of theirs. */
function newVectors(
  own: VectorSource,
  { lengths, codes, weights }: { lengths: Uint32Array; codes: Uint32Array; weights: Float32Array },
): Float32Array {
  const { dimensions, counts } = own;
  const known = new Float32Array(counts.items * dimensions);
  for (let start = 0; start < counts.items; start += BATCH)
    known.set(own.rows('items', start, start + BATCH).values, start * dimensions);
  const values = new Float32Array(lengths.length * dimensions);
  let at = 0;
  lengths.forEach((length, row) => {
    for (const end = at + length; at < end; at++)
      for (let i = 0; i < dimensions; i++)
        values[row * dimensions + i]! += weights[at]! * known[codes[at]! * dimensions + i]!;
  });
  return values;
}

/** A new item that shares no word with a known one has no place, and is left out. */
export async function withCatalog<Source extends VectorSource>(
  own: Source,
  model: Model,
): Promise<Source> {
  const view = await model.catalogView();
  if (!view) return own;
  const { catalog } = view;
  const { dimensions, counts } = own;
  const neighbours = view.neighbours();
  const placed = neighbours && { ...neighbours, lengths: neighbours.lengths.filter(Boolean) };
  const newIds = view.ids.slice(counts.items).filter((_, at) => neighbours!.lengths[at]);
  const added = placed ? newVectors(own, placed) : new Float32Array();
  const fields = fieldsIn(catalog);
  const columns = fields.map(({ name, attribute }) => [name, catalog.column(attribute)] as const);
  const attributesOf = (id: string): Record<string, FieldValue> => {
    const row = catalog.rowOf(id);
    const cells = columns.map(([name, { values }]) => [name, values[row] ?? null]);
    return Object.fromEntries(cells.filter(([, value]) => value !== null));
  };
  const rows: VectorSource['rows'] = (side, start, end) => {
    const old = own.rows(side, start, end);
    if (side === 'users') return old;
    const [from, to] = [start, end].map((at) => Math.max(at - counts.items, 0)) as [number, number];
    const ids = old.ids.concat(newIds.slice(from, to));
    const values = new Float32Array(ids.length * dimensions);
    values.set(old.values);
    values.set(added.subarray(from * dimensions, to * dimensions), old.values.length);
    const labels = catalog.labelsOf(ids, old.labels);
    return { ids, labels, values, attributes: ids.map(attributesOf) };
  };
  return { ...own, counts: { ...counts, items: counts.items + newIds.length }, fields, rows };
}
