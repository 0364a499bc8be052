// A sheet becomes CSV, so that titles, headers and layouts are found as in any text file.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { InputError } from '@tunery/contracts';
import { MIN_UNPACKED_BYTES, maxUnpackedBytes, tooLargeUnpacked } from '../limits.ts';
import type { ReadOptions } from '../options.ts';
import type { Session } from '../session.ts';
import { noRows, type Table } from '../table.ts';
import type { NamedFile } from '../text/plain-text.ts';
import { openText } from '../text/text-table.ts';
import { Zip } from './zip.ts';

export type WorkbookKind = 'xlsx' | 'xls' | 'ods';

type Fault =
  | { fault: 'unreadable' | 'unwritable'; cause: string }
  | { fault: 'noSuchSheet' | 'severalSheets'; sheets: string[] }
  | { fault: 'empty' }
  | { fault: 'tooLarge'; limit: number };
type Outcome = Fault | { sheet: string; rounded: string | null };

const PROGRAM = fileURLToPath(new URL('../../dist/sources/workbook-process.js', import.meta.url));

async function convert(request: object, memory: number, signal?: AbortSignal): Promise<Outcome> {
  const child = spawn(process.execPath, [PROGRAM, JSON.stringify(request), String(memory)], {
    signal,
    killSignal: 'SIGKILL',
    stdio: ['ignore', 'pipe', 'pipe'],
    // The caller's preloads and debugger are not for this process.
    env: { ...process.env, NODE_OPTIONS: '' },
    windowsHide: true,
  });
  const [outcome, log] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  if (outcome) return JSON.parse(outcome) as Outcome;
  if (/memory allocation/.test(log)) return { fault: 'tooLarge', limit: memory };
  throw new Error(`the workbook reader stopped with ${child.signalCode ?? log.trim()}`);
}

function errorOf(fault: Fault, name: string, { sheet }: ReadOptions): Error {
  switch (fault.fault) {
    case 'unreadable':
      return new InputError(
        `${name} is a damaged or encrypted workbook (${fault.cause}). Save it as plain xlsx or CSV.`,
      );
    case 'unwritable':
      return new Error(`the temporary folder could not take its sheet: ${fault.cause}`);
    case 'noSuchSheet':
    case 'severalSheets': {
      const has =
        sheet === undefined ? 'data on several sheets' : `no sheet "${String(sheet).trim()}"`;
      return new InputError(`${name} has ${has}. Choose --sheet from: ${fault.sheets.join(', ')}.`);
    }
    case 'empty':
      return noRows(name);
    case 'tooLarge':
      return tooLargeUnpacked(name, fault.limit);
  }
}

export async function openWorkbook(
  session: Session,
  kind: WorkbookKind,
  file: NamedFile,
  options: ReadOptions,
): Promise<Table> {
  const limit = maxUnpackedBytes((await stat(file.path)).size);
  if (kind !== 'xls' && (await Zip.use(file, async (zip) => zip.largest('.xml'))) > limit) {
    throw tooLargeUnpacked(file.name, limit);
  }
  const [csv, memory] = [session.scratch('csv'), Math.ceil(Math.max(limit, MIN_UNPACKED_BYTES))];
  const request = {
    kind,
    workbook: file.path,
    sheet: options.sheet?.toString(),
    csv,
    maxText: memory,
    maxCsv: Math.max(memory, 2 ** 30),
  };
  const outcome = await convert(request, memory, session.call.signal);
  if ('fault' in outcome) throw errorOf(outcome, file.name, options);
  const asWritten = { ...options, separator: ',', quote: 'double', encoding: undefined } as const;
  const table = await openText(session, file.name, [{ path: csv, name: file.name }], asWritten);
  const notes = [...table.facts.notes];
  if (outcome.rounded) {
    notes.push(
      `A workbook keeps about 16 digits of a number such as ${outcome.rounded}, so different IDs ` +
        'may have merged. Store such a column as text.',
    );
  }
  return { ...table, facts: { ...table.facts, type: kind, sheet: outcome.sheet, notes } };
}
