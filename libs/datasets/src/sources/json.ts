// JSON and JSON Lines. Every value is taken as text, so that long numbers stay exact as IDs.
import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { InputError, messageOf } from '@tunery/contracts';
import { isRoleName } from '../columns/names.ts';
import { readHead } from '../files.ts';
import { explodedLocator } from '../layouts.ts';
import { checkColumnCount, MAX_LINE_BYTES, MAX_NESTING, MAX_TYPED_BYTES } from '../limits.ts';
import type { ReadOptions } from '../options.ts';
import { literal, type Session } from '../session.ts';
import { noRows, sampledColumns, type Table } from '../table.ts';
import { codePageNote, decoded, encodingOf, type NamedFile } from '../text/plain-text.ts';
import { readLines } from '../text/read-csv.ts';
import { innerName, isRecord, leaves, listToSpread, merged } from './json-shape.ts';
import { spool } from './unpack.ts';

const MAX_SHAPES = 200_000;

/** Checks the nesting, and tells one document from a value on each line. */
async function survey({ path, name }: NamedFile): Promise<'lines' | 'document'> {
  let [depth, inString, escaped, closedLines, lines] = [0, false, false, 0, 0];
  let started = false;
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    const bytes = chunk as Buffer;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at] ?? 0;
      if (byte === 10) {
        // Once the first line has stood alone, a broken line cannot upset those after it.
        if (started && (lines++ === 0 ? depth === 0 : closedLines > 0))
          [closedLines, depth] = [closedLines + 1, 0];
        inString = escaped = started = false;
      } else if (escaped) escaped = false;
      else if (inString) [inString, escaped] = [byte !== 34, byte === 92];
      else if (byte > 32) {
        started = true;
        if (byte === 34) inString = true;
        else if (byte === 93 || byte === 125) depth--;
        else if ((byte === 91 || byte === 123) && ++depth > MAX_NESTING) {
          throw new InputError(`${name} is nested more than ${MAX_NESTING} levels deep.`);
        }
      }
    }
  }
  return closedLines > 0 && closedLines + Number(started) > 1 ? 'lines' : 'document';
}

/** The rows in an object: a wrapped list, pandas' layouts, or a list of items under each key. */
function rowsIn(name: string, document: Record<string, unknown>): unknown[] {
  const { columns, data } = document;
  if (Array.isArray(columns) && Array.isArray(data) && data.every(Array.isArray)) {
    return data.map((row) => Object.fromEntries(columns.map((key, at) => [key, row[at]])));
  }
  const entries = Object.entries(document);
  const lists = entries.filter(
    ([, v]) => Array.isArray(v) && (isRecord(v[0]) || Array.isArray(v[0])),
  );
  const nested = entries.every(([, value]) => typeof value === 'object' && value !== null);
  if (lists.length > 1) {
    throw new InputError(
      `${name} has several lists (${lists
        .slice(0, 5)
        .map(([key]) => key)
        .join(', ')}). Save one as a file.`,
    );
  }
  if (
    lists[0] &&
    !entries.some(([key, value]) => isRoleName(key) && typeof value !== 'object' && key !== 'count')
  ) {
    return lists[0][1] as unknown[];
  }
  if (!nested) return [document];
  const table = entries as [string, Record<string, unknown>][];
  if (entries.some(([key]) => isRoleName(key))) {
    const rows = new Set(table.flatMap(([, column]) => Object.keys(column)));
    return [...rows].map((row) =>
      Object.fromEntries(table.map(([key, column]) => [key, column[row]])),
    );
  }
  return table.map(([user, items]) => (Array.isArray(items) ? { user, items } : items));
}

async function* objectAsLines(file: NamedFile): AsyncGenerator<string> {
  if ((await stat(file.path)).size > MAX_TYPED_BYTES) {
    throw new InputError(`${file.name} is one JSON object of over 256 MiB. Save it as JSON Lines.`);
  }
  const text = await readFile(file.path, 'utf8');
  let document: Record<string, unknown>;
  try {
    const exact = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
      /^-?\d{16,}$/.test(token) ? `"${token}"` : token,
    );
    document = JSON.parse(exact) as Record<string, unknown>;
  } catch (error) {
    throw new InputError(`${file.name} is not valid JSON: ${messageOf(error)}.`);
  }
  const rows = rowsIn(file.name, document).map((row) => `${JSON.stringify(row)}\n`);
  for (let at = 0; at < rows.length; at += 4096) yield rows.slice(at, at + 4096).join('');
}

/** A relation of JSON text in `json`, a row per line. */
export function jsonLines(session: Session, { path }: NamedFile): string {
  return `SELECT c0 AS json FROM (${readLines(session, { path, newline: '\n' }, 0)})`;
}

const pointer = (path: string[]): string =>
  literal(path.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join(''));

/** Nested objects give dotted names, and one list of records gives a row for each. */
export async function jsonTable(
  session: Session,
  name: string,
  relation: string,
  facts: Table['facts'],
  options: ReadOptions,
): Promise<Table> {
  const numbered = `SELECT row_number() OVER () AS row, json FROM (${relation})`;
  const sound = "json_valid(json) AND regexp_matches(json, '^\\s*[[{]')";
  const shapes = await session.all<{ structure: unknown; rows: number }>(
    `SELECT CASE WHEN ${sound} THEN json_structure(json) END AS structure, count() AS rows
     FROM (${numbered}) WHERE trim(json) <> '' GROUP BY 1 ORDER BY min(row) LIMIT ${MAX_SHAPES + 1}`,
  );
  if (shapes.length > MAX_SHAPES) {
    throw new InputError(`The rows of ${name} have too many different sets of keys to be a table.`);
  }
  const broken = shapes.find(({ structure }) => structure === null)?.rows ?? 0;
  const structures = shapes.map(({ structure }) => structure).filter(Boolean);
  if (structures.length === 0) {
    throw broken ? new InputError(`${name} has no valid JSON objects or lists.`) : noRows(name);
  }
  if (structures.some(isRecord) && !structures.every(isRecord)) {
    throw new InputError(`${name} mixes objects and lists. Make every row one or the other.`);
  }
  const all = leaves(structures.reduce(merged, undefined));
  const spread = listToSpread(all, options);
  const own = all.filter((leaf) => leaf !== spread).map(({ path }) => path);
  const inner = spread ? leaves(spread.records).map(({ path }) => path) : [];
  checkColumnCount(name, own.length + inner.length);
  if (own.length + inner.length === 0) throw noRows(name);

  const extract = (json: string, paths: string[][]): string =>
    paths.length > 0 ? `json_extract_string(${json}, [${paths.map(pointer).join(', ')}])` : '[]';
  const records = spread && `json_extract(json, ${pointer(spread.path)})::JSON[]`;
  const rows = records
    ? `SELECT row, own, ${extract('record', inner)} AS "inner", record IS NOT NULL AS listed FROM (
         SELECT row, own, unnest(CASE WHEN len(records) > 0 THEN records ELSE [NULL] END) AS record
         FROM (SELECT row, ${extract('json', own)} AS own, ${records} AS records FROM (${numbered}) WHERE ${sound}))`
    : `SELECT row, ${extract('json', own)} AS own FROM (${numbered}) WHERE ${sound}`;
  // A tracker puts one product beside the list that it uses for several, under the same keys.
  const beside = (path: string[]): number =>
    own.findIndex(
      (other) =>
        other.length > 1 && other.join() === [...(spread?.path.slice(0, -1) ?? []), ...path].join(),
    );
  const outer = own.map((path, at) => ({
    name: path.join('.') || 'items',
    cell: `own[${at + 1}]`,
  }));
  const nested = inner.map((path, at) => {
    const cell = `"inner"[${at + 1}]`;
    return {
      name: innerName(path),
      cell:
        beside(path) < 0 ? cell : `CASE WHEN listed THEN ${cell} ELSE own[${beside(path) + 1}] END`,
    };
  });
  const [cells, names] = [
    [...outer, ...nested].map(({ cell }) => cell),
    [...outer, ...nested].map((column) => column.name),
  ];
  const select = (extra: string): string =>
    `SELECT ${cells.map((cell, at) => `${cell} AS c${at}`).join(', ')}${extra} FROM (${rows})`;
  const sql = select(spread ? ', row AS parent' : '');
  const columns = await sampledColumns(
    session,
    name,
    sql,
    names.map((key) => ({ name: key, type: 'VARCHAR' })),
  );
  return {
    name,
    sql,
    columns,
    parent: spread && { name: 'row', sql: 'parent', type: 'BIGINT', sample: [] },
    facts: { ...facts, header: true },
    locate: explodedLocator(session, select(', row'), async (at) => at.map((row) => row + 1)),
    async malformed() {
      const lines = await session.all<{ row: number }>(
        `SELECT row FROM (${numbered}) WHERE NOT (${sound}) AND trim(json) <> '' LIMIT ${Math.min(broken, 5)}`,
      );
      return { count: broken, lines: lines.map(({ row }) => row) };
    },
  };
}

export async function openJson(
  session: Session,
  name: string,
  files: NamedFile[],
  options: ReadOptions,
): Promise<Table> {
  const relations = [];
  const facts: Table['facts'] = { type: 'json', notes: [] };
  for (const original of files) {
    const { encoding, guessed } = await encodingOf(original, options.encoding);
    const file = await spool(session, original.name, decoded(original.path, encoding));
    Object.assign(facts, { encoding, notes: guessed ? [codePageNote(encoding)] : [] });
    const start = (await readHead(file.path, 65_536)).toString();
    if ((await survey(file)) === 'lines' || /^\s*\[\s*[^\s[{\]]/.test(start)) {
      relations.push(jsonLines(session, file));
    } else if (/^\s*\{/.test(start)) {
      relations.push(jsonLines(session, await spool(session, file.name, objectAsLines(file))));
    } else {
      relations.push(`SELECT json::VARCHAR AS json FROM read_json_objects(${session.allow([file.path])},
        format = 'array', maximum_object_size = ${MAX_LINE_BYTES})`);
    }
  }
  return jsonTable(session, name, relations.join(' UNION ALL '), facts, options);
}
