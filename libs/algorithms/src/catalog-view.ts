// A catalog as one model sees it: by item code, with the items that the model lacks placed after
// its own, and with each request's conditions compiled once.
import {
  type AttributeValue,
  CATALOG_OPTIONS,
  parseInput,
  SELECTION_OPTIONS,
} from '@tunery/contracts';
import { AVAILABLE, type Catalog, Filters, nativeCall, nativeSync } from '@tunery/datasets';
import {
  type NativeCap,
  type NativeModel,
  type NativeNeighbours,
  NativeNewItems,
  NativeSelection,
} from '@tunery/native';
import { z } from 'zod';
import type { CatalogOptions, ScoredItem } from './queries.ts';

const selectionSchema = z.object(SELECTION_OPTIONS);
/** Compiled conditions are kept while they are in use, up to this many item codes in all. */
const KEPT_CODES = 10_000_000;
const MOST_KEPT = 1000;

export interface OwnItems {
  native: NativeModel;
  ids: string[];
  labels: string[] | undefined;
}

/** What depends on the catalog's IDs and words alone, and so outlasts a change of stock or price. */
interface Placing {
  texts: string[];
  /** The model's items, and then the new ones. */
  ids: string[];
  /** The catalog's row for each of `ids`; its size, where it has none. */
  rows: Uint32Array;
  placed?: { known: string[]; items: NativeNewItems };
}

async function place(own: OwnItems, catalog: Catalog, earlier?: Placing): Promise<Placing> {
  const texts = catalog.texts();
  if (earlier?.texts === texts) return earlier;
  const taken = new Uint8Array(catalog.size + 1);
  const rows = own.ids.map((id) => {
    const found = catalog.rowOf(id);
    const row = found < 0 ? catalog.size : found;
    taken[row] = 1;
    return row;
  });
  const fresh: number[] = [];
  for (let row = 0; row < catalog.size; row++) if (!taken[row]) fresh.push(row);
  const ids = fresh.map((row) => catalog.ids[row]!);
  const placing = { texts, ids: own.ids.concat(ids), rows: Uint32Array.from(rows.concat(fresh)) };
  if (fresh.length === 0) return placing;
  const known = rows.map((row, code) => texts[row] || (own.labels?.[code] ?? ''));
  const same = earlier?.placed?.known.every((text, code) => text === known[code]);
  const given = { known: same ? undefined : known, ids, texts: fresh.map((row) => texts[row]!) };
  const items = await nativeCall({}, (job) =>
    NativeNewItems.place(job, own.native, given, earlier?.placed?.items),
  );
  return { ...placing, placed: { known, items } };
}

export class CatalogView {
  readonly #selections = new Map<string, NativeSelection>();

  private constructor(
    readonly own: OwnItems,
    readonly catalog: Catalog,
    private readonly placing: Placing,
  ) {}

  /** `earlier` is the same model's view of another catalog, whose work is reused where it can be. */
  static async of(own: OwnItems, catalog: Catalog, earlier?: CatalogView): Promise<CatalogView> {
    return new CatalogView(own, catalog, await place(own, catalog, earlier?.placing));
  }

  /** By code. */
  get ids(): string[] {
    return this.placing.ids;
  }

  /** The known items that each new one stands among. */
  neighbours(): NativeNeighbours | undefined {
    return nativeSync(() => this.placing.placed?.items.neighbours());
  }

  #mask(filters: Filters, filter: string | undefined): Uint8Array | undefined {
    const { rows } = this.placing;
    const passing = filter?.trim() ? filters.rows(filter) : undefined;
    const available = this.catalog.find(AVAILABLE)?.values;
    if (!passing && !available?.includes(false)) return undefined;
    const mask = new Uint8Array(rows.length);
    for (let code = 0; code < rows.length; code++) {
      const row = rows[code]!;
      mask[code] = available?.[row] === false ? 0 : (passing?.[row] ?? 1);
    }
    return mask;
  }

  #factors(filters: Filters, boosts: CatalogOptions['boost']): Float32Array | undefined {
    if (!boosts?.length) return undefined;
    const { rows } = this.placing;
    const factors = new Float32Array(rows.length).fill(1);
    for (const { filter, factor } of boosts) {
      const passing = filters.rows(filter);
      for (let code = 0; code < rows.length; code++)
        if (passing[rows[code]!]) factors[code]! *= factor;
    }
    return factors;
  }

  #cap(name: string, most: number): NativeCap {
    const [{ values: cells }, { rows }] = [this.catalog.column(name), this.placing];
    const codes = new Map<AttributeValue, number>();
    const [starts, values] = [new Uint32Array(rows.length + 1), [] as number[]];
    const add = (value: AttributeValue): number =>
      values.push(codes.get(value) ?? codes.set(value, codes.size).size - 1);
    rows.forEach((row, code) => {
      const cell = cells[row] ?? null;
      if (Array.isArray(cell)) cell.forEach(add);
      else if (cell !== null) add(cell);
      starts[code + 1] = values.length;
    });
    return { starts, values: Uint32Array.from(values), most };
  }

  #compile(given: CatalogOptions): NativeSelection {
    const { filter, boost, maxPer = {} } = parseInput(selectionSchema, given, 'option');
    const filters = new Filters(this.catalog);
    const conditions = {
      mask: this.#mask(filters, filter),
      factors: this.#factors(filters, boost),
      caps: Object.entries(maxPer).map(([name, most]) => this.#cap(name, most)),
    };
    return nativeSync(() =>
      NativeSelection.create(this.own.native, conditions, this.placing.placed?.items),
    );
  }

  /** Pass it to a native call at once: it may be freed when others are compiled. */
  selection({ filter, boost, maxPer }: CatalogOptions): NativeSelection {
    const [kept, key] = [this.#selections, JSON.stringify([filter, boost, maxPer])];
    const selection = kept.get(key) ?? this.#compile({ filter, boost, maxPer });
    kept.delete(key);
    kept.set(key, selection);
    if (kept.size > Math.min(MOST_KEPT, KEPT_CODES / this.ids.length + 1)) {
      const [oldest, unused] = kept.entries().next().value!;
      kept.delete(oldest);
      unused.dispose();
    }
    return selection;
  }

  /** Checks the names, and gives a function that adds an item's title and those attributes. */
  describer(names: string[] | undefined): (item: ScoredItem) => ScoredItem {
    const { catalog } = this;
    const titles = catalog.titles();
    const columns =
      names &&
      parseInput(CATALOG_OPTIONS.attributes.unwrap(), names, 'attributes').map(
        (name) => [name, catalog.column(name).values] as const,
      );
    return (item) => {
      const row = catalog.rowOf(item.item);
      const title = titles?.[row];
      if (title) item.label = title;
      if (columns)
        item.attributes = Object.fromEntries(
          columns.map(([name, all]) => [name, all[row] ?? null]),
        );
      return item;
    };
  }
}
