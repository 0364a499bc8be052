// Files that people type: search spaces, configuration, curated rules.
import { isUtf8 } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import { InputError, messageOf } from '@tunery/contracts';
import { fileError } from './files.ts';
import { MAX_NESTING, MAX_TYPED_BYTES } from './limits.ts';
import { decoderFor, guessCodePage, markedEncoding } from './text/encoding.ts';

/** A small text file in any encoding, with LF line endings and composed Unicode. */
export async function readText(path: string, encoding?: string): Promise<string> {
  let bytes: Buffer;
  try {
    if ((await stat(path)).size > MAX_TYPED_BYTES) {
      throw new InputError(`${path} is over ${MAX_TYPED_BYTES / 2 ** 20} MiB. Check the path.`);
    }
    bytes = await readFile(path);
  } catch (error) {
    throw fileError(error, 'read', path);
  }
  encoding ??=
    markedEncoding(bytes) ?? (isUtf8(bytes) ? undefined : await guessCodePage(path, bytes));
  const decoder = encoding === undefined ? undefined : await decoderFor(encoding);
  const text = decoder ? decoder.write(bytes) + (decoder.end() ?? '') : bytes.toString();
  if (text.includes('\0')) throw new InputError(`${path} is not a text file.`);
  return text.replace(/\r\r\n|\r\n?/g, '\n').normalize();
}

const STRING = /"(?:[^"\\\n]|\\.)*"|'[^'\n]*'/.source;

/** Undoes what editors and word processors do to JSON, outside its strings. */
function tidyJson(text: string): string {
  const quoted = text.includes('"') ? text : text.replace(/[“”„]/g, '"');
  return quoted.replace(
    new RegExp(`(${STRING})|//.*|/\\*[^]*?\\*/|[\\t\u00a0]`, 'g'),
    (match, string?: string) => string ?? match.replace(/[^\n]/g, ' '),
  );
}

function checkNesting(path: string, text: string): void {
  let depth = 0;
  for (const [mark] of text.matchAll(new RegExp(`${STRING}|[[\\]{}]`, 'g'))) {
    depth += mark === '[' || mark === '{' ? 1 : mark === ']' || mark === '}' ? -1 : 0;
    if (depth > MAX_NESTING) {
      throw new InputError(`${path} is nested more than ${MAX_NESTING} levels deep.`);
    }
  }
}

/** JSON (comments and trailing commas allowed) or YAML, in any encoding. */
export async function readConfig(path: string): Promise<unknown> {
  const text = await readText(path);
  if (text.trim() === '') throw new InputError(`${path} is empty.`);
  checkNesting(path, text);
  const json = /^\s*([[{]|\/[/*])/.test(text);
  const indented = text.replace(/^[ \t\u00a0]+/gm, (indent) =>
    indent.replaceAll('\t', '  ').replaceAll('\u00a0', ' '),
  );
  // YAML 1.2 includes JSON; its parser names the line of a fault and refuses a repeated key.
  const { parse } = await import('yaml');
  try {
    return parse(json ? tidyJson(text) : indented, { logLevel: 'error', merge: true }) as unknown;
  } catch (error) {
    const [cause = ''] = messageOf(error).split('\n');
    throw new InputError(
      `${path} is not valid ${json ? 'JSON' : 'YAML'}: ${cause.replace(/:$/, '')}.`,
    );
  }
}
