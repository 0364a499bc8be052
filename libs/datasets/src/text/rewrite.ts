// Copies of a text file, for the few shapes that DuckDB cannot read in place.
import type { Session } from '../session.ts';
import { spool } from '../sources/unpack.ts';
import { lineBlocks, type PlainText } from './plain-text.ts';

/** One space between fields, since columns are often aligned with several. */
export async function squeezed(session: Session, text: PlainText): Promise<PlainText> {
  async function* lines(): AsyncGenerator<string> {
    for await (const block of lineBlocks(text, session.call.signal)) {
      yield block
        .toString()
        .replace(/("[^"\n]*")|[ \t]+/g, (_, quoted?: string) => quoted ?? ' ')
        .replace(/^ | $/gm, '');
    }
  }
  return { ...text, ...(await spool(session, text.name, lines())) };
}

/**
 * The data of several files, end to end. The lines above the first file's data become empty, so
 * that its line numbers hold and stray quotes there cannot upset DuckDB's skipping.
 */
export async function joined(
  session: Session,
  first: PlainText,
  parts: { text: PlainText; skip: number }[],
): Promise<PlainText> {
  async function* lines(): AsyncGenerator<string> {
    yield '\n'.repeat(parts[0]?.skip ?? 0);
    for (const { text, skip } of parts) {
      let left = skip;
      for await (const block of lineBlocks(text, session.call.signal)) {
        let start = 0;
        for (; left > 0 && start < block.length; left--) {
          start = block.indexOf(10, start) + 1 || block.length;
        }
        const rest = block.toString('utf8', start).replaceAll('\r\n', '\n');
        yield rest === '' || rest.endsWith('\n') ? rest : `${rest}\n`;
      }
    }
  }
  return { ...first, ...(await spool(session, first.name, lines())), newline: '\n' };
}
