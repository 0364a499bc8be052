import {
  type AttributeType,
  type AttributeValue,
  type CatalogRow,
  InputError,
} from '@tunery/contracts';
import { type Attribute, AVAILABLE, valueOf } from './attribute.ts';

const FORMAT = 'tunery.catalog';
const VERSION = 1;
export const MOST_ITEMS = 1_000_000;
export const MOST_ATTRIBUTES = 200;

interface Content {
  ids: string[];
  title: string | null;
  columns: Attribute[];
}

export const idOf = (id: unknown): string => String(id).trim().normalize();

export function checkSize(items: number, attributes: number): void {
  if (items <= MOST_ITEMS && attributes <= MOST_ATTRIBUTES) return;
  throw new InputError(
    `A catalog holds up to ${MOST_ITEMS} items and ${MOST_ATTRIBUTES} attributes, and this one has ${items} and ${attributes}.`,
  );
}

/** Addresses, dates and codes of digits say nothing of what an item is like. */
const describes = (value: AttributeValue | undefined): boolean =>
  Array.isArray(value) ||
  (typeof value === 'string' && /\p{L}/u.test(value) && !/^(https?:)?\/\S+$/.test(value));

/** An immutable table with a row per item: its ID, its title and any attributes. */
export class Catalog {
  readonly size: number;
  /** The attribute that names an item. */
  readonly title: string | null;
  readonly attributes: { name: string; type: AttributeType }[];
  /** What the reader guessed or left out. */
  readonly notes: string[];
  /** @internal */
  readonly ids: string[];
  readonly #columns: Attribute[];
  /** Shared with catalogs that were patched from this one, which only append to it. */
  #rows: Map<string, number> | undefined;
  #texts: string[] | undefined;

  /** @internal Use `readCatalog`. */
  constructor({ ids, title, columns }: Content, notes: string[] = []) {
    checkSize(ids.length, columns.length);
    this.size = ids.length;
    this.title = title;
    this.attributes = columns.map(({ name, type }) => ({ name, type }));
    this.notes = notes;
    this.ids = ids;
    this.#columns = columns;
  }

  #index(): Map<string, number> {
    if (this.#rows) return this.#rows;
    const rows = new Map<string, number>();
    this.ids.forEach((id, row) => rows.set(id, row));
    return (this.#rows = rows);
  }

  /** @internal -1 if there is no such item. */
  rowOf(id: string): number {
    const row = this.#index().get(id) ?? -1;
    return row < this.size ? row : -1;
  }

  /** @internal Names are matched in any case. */
  find(name: string): Attribute | undefined {
    const wanted = name.normalize().toLowerCase();
    return this.#columns.find((column) => column.name.toLowerCase() === wanted);
  }

  /** @internal An attribute, or `id`. */
  column(name: string, hint = ''): Attribute {
    if (name.toLowerCase() === 'id') return { name: 'id', type: 'text', values: this.ids };
    const column = this.find(name);
    if (column) return column;
    const names = ['id', ...this.#columns.map((one) => one.name)].join(', ');
    throw new InputError(
      `The catalog has no attribute "${name.slice(0, 200)}". Choose from: ${names}.${hint}`,
    );
  }

  /** An item's attributes, or undefined if the catalog lacks it. */
  get(id: string): Record<string, AttributeValue> | undefined {
    const row = this.rowOf(idOf(id));
    if (row < 0) return undefined;
    return Object.fromEntries(this.#columns.map(({ name, values }) => [name, values[row] ?? null]));
  }

  /** @internal By row. */
  titles(): (string | null)[] | undefined {
    return this.title === null ? undefined : (this.column(this.title).values as (string | null)[]);
  }

  /** @internal Each item's title, or else the label that it had. */
  labelsOf(ids: string[], labels?: string[] | null): string[] | undefined {
    const titles = this.titles();
    if (!titles) return labels ?? undefined;
    return ids.map((id, at) => titles[this.rowOf(id)] ?? labels?.[at] ?? '');
  }

  #textOf(row: number): string {
    const values = this.#columns.map((column) => column.values[row]);
    return values.filter(describes).flat().join(' ');
  }

  /** @internal Each row's words. A patch that changes none of them keeps the same array. */
  texts(): string[] {
    return (this.#texts ??= this.ids.map((_, row) => this.#textOf(row)));
  }

  /** A copy with these rows changed or added. An attribute that is not given stays; null empties it. */
  patched(items: readonly CatalogRow[]): Catalog {
    const [changed, added] = [new Map<string, Attribute>(), new Map<string, number>()];
    const touched: number[] = [];
    const columnFor = (name: string): Attribute => {
      const key = name.normalize().toLowerCase();
      if (key === 'id') throw new InputError(`Write "${name}" as "id".`);
      if (!changed.has(key)) {
        const fresh: Attribute | false = key === AVAILABLE && {
          name: key,
          type: 'boolean',
          values: [],
        };
        const hint = ' To add an attribute, set the whole catalog again.';
        const column = this.find(name) ?? (fresh || this.column(name, hint));
        changed.set(key, { ...column, values: column.values.slice() });
      }
      return changed.get(key)!;
    };
    for (const { id: given, ...cells } of items) {
      const id = idOf(given ?? '');
      if (id === '') throw new InputError('Every row of a catalog needs an "id".');
      if (this.rowOf(id) < 0 && !added.has(id)) added.set(id, this.size + added.size);
      const row = added.get(id) ?? this.rowOf(id);
      for (const [name, cell] of Object.entries(cells)) {
        if (cell === undefined) continue;
        const column = columnFor(name);
        while (column.values.length < row) column.values.push(null);
        column.values[row] = valueOf(column, id, cell);
      }
      touched.push(row);
    }
    const ids = added.size > 0 ? this.ids.concat([...added.keys()]) : this.ids;
    const kept = this.#columns.map((column) => changed.get(column.name.toLowerCase()) ?? column);
    const columns = [...new Set([...kept, ...changed.values()])].map((column) => {
      const lacking = ids.length - column.values.length;
      return lacking > 0
        ? { ...column, values: column.values.concat(Array<null>(lacking).fill(null)) }
        : column;
    });
    const next = new Catalog({ ids, title: this.title, columns });
    const rows = this.#index();
    if (added.size === 0 || rows.size === this.size) {
      for (const [id, row] of added) rows.set(id, row);
      // Another patch of this catalog may have appended rows that the new one must not see.
      if (rows.size === next.size) next.#rows = rows;
    }
    const texts = this.#texts;
    if (texts) {
      const reworded = touched.filter((row) => texts[row] !== next.#textOf(row));
      next.#texts = reworded.length > 0 ? texts.slice() : texts;
      for (const row of reworded) next.#texts[row] = next.#textOf(row);
    }
    return next;
  }

  /** @internal The stored form. */
  toBytes(): Uint8Array {
    const { ids, title } = this;
    const stored = { format: FORMAT, version: VERSION, title, ids, columns: this.#columns };
    return Buffer.from(JSON.stringify(stored));
  }

  /** @internal */
  static isStored(bytes: Uint8Array): boolean {
    const start = `{"format":"${FORMAT}"`;
    return Buffer.from(bytes.subarray(0, start.length)).toString() === start;
  }

  /** @internal Opens bytes that `toBytes` made, and that nobody could have changed since. */
  static fromBytes(bytes: Uint8Array): Catalog {
    const stored = JSON.parse(new TextDecoder().decode(bytes)) as Content & { version: number };
    if (stored.version > VERSION) {
      throw new InputError(
        `This catalog has format ${stored.version}, and this release reads up to ${VERSION}. Upgrade Tunery.`,
      );
    }
    return new Catalog(stored);
  }
}
