import { isUtf8 } from 'node:buffer';
import { InputError } from '@tunery/contracts';

export interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

const BOMS: [string, number[]][] = [
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]],
];

/** The encoding that the first bytes show: by a byte-order mark, or UTF-16 by its zero bytes. */
export function markedEncoding(head: Buffer): string | undefined {
  const marked = BOMS.find(([, bom]) => bom.every((byte, at) => head[at] === byte));
  if (marked) return marked[0];
  const start = head.subarray(0, 4096);
  const zeros = (parity: number): number =>
    start.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if (!start.includes(0)) return undefined;
  if (zeros(1) > start.length / 8 && zeros(0) < zeros(1) / 8) return 'utf-16le';
  if (zeros(0) > start.length / 8 && zeros(1) < zeros(0) / 8) return 'utf-16be';
  return undefined;
}

/** The lines of `bytes` that are not plain ASCII, as Latin-1 strings. */
function foreignLines(bytes: Buffer): string[] {
  return bytes
    .toString('latin1')
    .split(/[\r\n]/)
    .filter((line) => /[\x80-\xff]/.test(line));
}

/** Statistics on fewer bytes than this name the wrong script as often as the right one. */
const ENOUGH_TO_GUESS = 100;

export function mixedEncodings(name: string, bytes: Buffer): InputError {
  const bad = foreignLines(bytes).find((line) => !isUtf8(Buffer.from(line, 'latin1'))) ?? '';
  return new InputError(
    `${name} mixes UTF-8 with another encoding, as in "${bad.slice(0, 60)}". ` +
      'Save it as UTF-8, or choose one with --encoding.',
  );
}

/**
 * Picks a code page for whole lines that are not UTF-8. Western text has lone accented letters
 * among ASCII ones; runs of high bytes mean another script, which statistics can tell apart.
 */
export async function guessCodePage(name: string, bytes: Buffer): Promise<string> {
  const lines = foreignLines(bytes);
  const foreign = lines.slice(0, 2000).join('\n');
  const bytesIn = (pattern: RegExp): number => foreign.match(pattern)?.join('').length ?? 0;
  const high = bytesIn(/[\x80-\xff]/g);
  if (bytesIn(/[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2,3}/g) > 0.6 * high) {
    throw mixedEncodings(name, bytes);
  }
  // Those five bytes have no character in Windows-1252.
  const unlikely = bytesIn(/[\x80-\xff]{5}|[\x81\x8d\x8f\x90\x9d]/g) > 0;
  if (!unlikely && bytesIn(/[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xff]){2,}/g) < high / 3) {
    return 'windows-1252';
  }
  const { analyse } = await import('chardet');
  const words = foreign.match(/[\x80-\xff][\x40-\xff ]*/g) ?? [];
  const [best, second] = analyse(Buffer.from(words.join(' '), 'latin1'));
  const clear = best && best.confidence >= Math.min(50, 10 + (second?.confidence ?? 0));
  if (
    clear &&
    high >= ENOUGH_TO_GUESS &&
    !/^(ISO-8859-[129]|windows-125[024]|UTF)/.test(best.name)
  ) {
    return best.name.toLowerCase();
  }
  throw new InputError(
    `${name} is not UTF-8, and its code page is unclear. Name it with --encoding, ` +
      'such as windows-1251, shift_jis or gbk.',
  );
}

/** A streaming decoder that drops a byte-order mark. */
export async function decoderFor(encoding: string): Promise<Decoder> {
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding) || /^(base64|hex)$/i.test(encoding)) {
    throw new InputError(
      `--encoding cannot be "${encoding}". Use a name such as utf-8, utf-16le, windows-1252, ` +
        'windows-1250 or shift_jis.',
    );
  }
  return iconv.getDecoder(encoding);
}
