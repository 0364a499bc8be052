// Tables beside the sales: a hierarchy, segments, locations and a calendar of promotions.
import { type CallOptions, InputError, messageOf } from '@tunery/contracts';
import {
  type DataSource,
  nameRank,
  plainName,
  type ReadOptions,
  readTable,
  type Role,
} from '@tunery/datasets';
import type { CodedColumn } from '@tunery/native';
import type { z } from 'zod';
import type { calendarSchema } from './promotions.ts';
import { EMPTY, findNamed } from './sales.ts';

export interface Lookup {
  name: string;
  columns: { name: string; cells: (string | undefined)[] }[];
  notes: string[];
}

export async function readLookup(
  source: DataSource,
  call: CallOptions & Pick<ReadOptions, 'dateOrder'>,
): Promise<Lookup> {
  const options = { format: 'long', header: 'yes', numbersAsText: true, ...call } as const;
  const { name, table, notes } = await readTable(source, options).catch((error: unknown) => {
    if (!/ --[a-z]/.test(messageOf(error))) throw error;
    throw new InputError(
      `${messageOf(error)} A lookup takes no such flag, so save it as CSV in UTF-8.`,
    );
  });
  const rows = await table.toArray(undefined, call);
  const columns = table.columns.map((own) => ({
    name: own,
    cells: rows.map((row) => (row[own] === null ? undefined : String(row[own]))),
  }));
  return { name, columns, notes };
}

/** The column named as in the sales, or else as that role usually is, or else the first. */
function keyColumn({ columns }: Lookup, name = '', role?: Role): Lookup['columns'][number] {
  const usual = columns
    .filter((column) => role && nameRank(role, column.name) >= 0)
    .sort((a, b) => nameRank(role!, a.name) - nameRank(role!, b.name));
  return findNamed(columns, name) ?? usual[0] ?? columns[0]!;
}

/** A coded column with a value for each of `keys`' names. */
export function recoded({ codes }: CodedColumn, values: (string | undefined)[]): CodedColumn {
  const names = [...new Set(values)].filter((value) => value !== undefined);
  const places = new Map(names.map((name, at) => [name, at]));
  const byKey = values.map((value) => (value === undefined ? EMPTY : places.get(value)!));
  return { names, codes: codes.map((code) => byKey[code] ?? EMPTY) };
}

export interface Keys {
  column: CodedColumn;
  /** The header in the sales, and what messages call a key. */
  header: string | undefined;
  noun: string;
  role?: Role;
  /** Whether the lookup may lack some. */
  optional?: boolean;
}

/** The lookup's column `wanted`, for each sale. */
export function lookUp(lookup: Lookup, wanted: string, keys: Keys): CodedColumn {
  const { cells } = findNamed(lookup.columns, wanted)!;
  const known = new Map<string, string>();
  keyColumn(lookup, keys.header, keys.role).cells.forEach((key, row) => {
    const value = cells[row];
    if (key === undefined || value === undefined) return;
    if ((known.get(key) ?? value) !== value) {
      throw new InputError(
        `${lookup.name} gives the ${keys.noun} "${key}" both "${known.get(key)}" and "${value}" as its ${wanted}. Keep one.`,
      );
    }
    known.set(key, value);
  });
  const absent = keys.column.names.filter((name) => !known.has(name));
  if (absent.length > 0 && (!keys.optional || absent.length === keys.column.names.length)) {
    const more = absent.length > 1 ? `, nor for ${absent.length - 1} more` : '';
    throw new InputError(
      `${lookup.name} has no ${wanted} for the ${keys.noun} "${absent[0]}"${more}. Add it, or leave it out with --where.`,
    );
  }
  return recoded(
    keys.column,
    keys.column.names.map((name) => known.get(name)),
  );
}

/** A promotion per row: an item, a first and last day, and perhaps a name and a store. */
export function calendarOf(
  lookup: Lookup,
  headers: { item?: string; store?: string },
): z.infer<typeof calendarSchema> {
  const named = (pattern: RegExp): (string | undefined)[] | undefined =>
    lookup.columns.find(({ name }) => pattern.test(plainName(name)))?.cells;
  const [starts, ends] = [
    named(/^(from|start|first|begin)(date|day)?$/),
    named(/^(to|end|last|until)(date|day)?$/),
  ];
  if (!starts || !ends) {
    throw new InputError(
      `${lookup.name} needs the columns "from" and "to". It has: ${lookup.columns.map(({ name }) => name).join(', ')}.`,
    );
  }
  const names = named(/^(promo(tion)?|campaign|offer)(id|name|code)?$|^name$/);
  const stores =
    findNamed(lookup.columns, headers.store ?? '')?.cells ?? named(/^(store|location)(id)?$/);
  return keyColumn(lookup, headers.item, 'item').cells.map((item, row) => {
    const [from = '', to = ''] = [starts[row], ends[row]].map(
      (cell) => /^\d{4}-\d\d-\d\d/.exec(cell ?? '')?.[0],
    );
    if (!item || !from || to < from) {
      throw new InputError(
        `Row ${row + 1} of ${lookup.name} needs an item, a first day, and a last day that is no earlier. ${lookup.notes.join(' ')}`.trim(),
      );
    }
    return { promotion: names?.[row] ?? `${from}..${to}`, item, store: stores?.[row], from, to };
  });
}
