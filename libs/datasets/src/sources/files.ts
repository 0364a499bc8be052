// Tells what files are by their content, not their names, and opens them as one table.
// Each kind's reader is loaded on demand, which keeps every command's start short.
import { InputError } from '@tunery/contracts';
import { fileError, readHead } from '../files.ts';
import type { ReadOptions } from '../options.ts';
import type { Session } from '../session.ts';
import { type Table, typedTable } from '../table.ts';
import { markedEncoding } from '../text/encoding.ts';
import { type NamedFile } from '../text/plain-text.ts';
import { openText } from '../text/text-table.ts';
import type { WorkbookKind } from './workbook.ts';

type Kind = 'text' | 'json' | 'parquet' | 'arrow' | 'duckdb' | WorkbookKind;

const MARKS: [Kind | 'gzip' | 'zstd' | 'zip', number, string][] = [
  ['gzip', 0, '\x1f\x8b'],
  ['zstd', 0, '\x28\xb5\x2f\xfd'],
  ['zip', 0, 'PK\x03\x04'],
  ['xls', 0, '\xd0\xcf\x11\xe0'],
  ['parquet', 0, 'PAR1'],
  ['arrow', 0, 'ARROW1'],
  ['arrow', 0, '\xff\xff\xff\xff'],
  ['duckdb', 8, 'DUCK'],
];
/** An object with a quoted key, or a list of objects, lists or values that fills its line. */
const JSON_START = /^\s*(\{\s*["}]|\[\s*[{[\]]|\[\s*["\d-][^\n\r]*\]\s*($|[\n\r]))/;
const MAX_LAYERS = 3;

async function identify(session: Session, file: NamedFile, layer = 0): Promise<[Kind, NamedFile]> {
  const head = await readHead(file.path, 65_536).catch((error: unknown) => {
    throw fileError(error, 'read', file.name);
  });
  const start = head.toString('latin1');
  // A line of text may start with a mark too, but has no zero byte.
  const marked = MARKS.find(([, at, mark]) => start.startsWith(mark, at))?.[0];
  const kind =
    /^(parquet|arrow|duckdb)$/.test(marked ?? '') && !head.includes(0) ? undefined : marked;
  if (kind === undefined) {
    const text = markedEncoding(head) ? start.replace(/^[\xef\xbb\xbf\xfe\xff\0]+/, '') : start;
    return [JSON_START.test(text.replaceAll('\0', '')) ? 'json' : 'text', file];
  }
  if (kind !== 'gzip' && kind !== 'zstd' && kind !== 'zip') return [kind, file];
  if (layer === MAX_LAYERS) throw new InputError(`${file.name} is packed too many times over.`);
  const [{ gunzip, unpack, unzstd }, { Zip }] = await Promise.all([
    import('./unpack.ts'),
    import('./zip.ts'),
  ]);
  const inner = await (kind === 'zip'
    ? Zip.use(file, async (zip): Promise<WorkbookKind | NamedFile> => {
        if (zip.has('xl/workbook.xml')) return 'xlsx';
        if (zip.has('mimetype') && zip.has('content.xml')) return 'ods';
        return unpack(session, file, zip.read(zip.onlyFile()));
      })
    : unpack(session, file, kind === 'gzip' ? gunzip(file.path) : unzstd(file.path)));
  return typeof inner === 'string' ? [inner, file] : identify(session, inner, layer + 1);
}

const WORKBOOKS: Kind[] = ['xlsx', 'xls', 'ods'];
const OWN_OPTIONS = { sheet: WORKBOOKS, table: ['duckdb'], query: ['duckdb'] };

export async function openFiles(
  session: Session,
  name: string,
  given: NamedFile[],
  options: ReadOptions,
): Promise<Table> {
  const found = [];
  for (const file of given) found.push(await identify(session, file));
  const files = found.map(([, file]) => file);
  const [kind, first] = found[0] ?? [];
  if (!kind || !first) throw new InputError(`There are no files in ${name}.`);
  const [otherKind, other] = found.find(([own]) => own !== kind) ?? [];
  if (other) {
    throw new InputError(
      `${first.name} is ${kind} and ${other.name} is ${otherKind}. Choose one kind with a pattern such as "*.csv".`,
    );
  }
  for (const [option, owners] of Object.entries(OWN_OPTIONS)) {
    if (options[option as keyof typeof OWN_OPTIONS] !== undefined && !owners.includes(kind)) {
      throw new InputError(`--${option} does not apply to ${name}, which is ${kind}.`);
    }
  }
  if (files.length > 1 && (WORKBOOKS.includes(kind) || kind === 'duckdb')) {
    throw new InputError(`${name} holds several ${kind} files. Name one, such as ${first.name}.`);
  }
  switch (kind) {
    case 'parquet': {
      const relation = `read_parquet(${session.allow(files.map(({ path }) => path))},
        union_by_name = ${files.length > 1}, hive_types_autocast = false)`;
      return typedTable(session, name, relation, kind);
    }
    case 'arrow':
      return (await import('./arrow.ts')).openArrow(session, name, files, options);
    case 'json':
      return (await import('./json.ts')).openJson(session, name, files, options);
    case 'xlsx':
    case 'xls':
    case 'ods':
      return (await import('./workbook.ts')).openWorkbook(session, kind, first, options);
    case 'duckdb':
      return (await import('./databases.ts')).openDuckDb(session, first, options);
    case 'text':
      return openText(session, name, files, options);
  }
}
