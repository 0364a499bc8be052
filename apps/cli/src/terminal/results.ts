import { once } from 'node:events';
import type { Context } from '../context.ts';

export const SHOWN_ROWS = 20;

/** Streams pages of JSON Lines into the document, so that they need never all be in memory. */
export async function printResults(
  context: Context,
  facts: object,
  eachPage: (print: (page: Uint8Array) => Promise<void>) => Promise<void>,
): Promise<void> {
  let opening = `${JSON.stringify({ ...facts, ...context.facts }).slice(0, -1)},"results":[`;
  await eachPage(async (page) => {
    context.progress.clear();
    const rows = new TextDecoder().decode(page).trimEnd().replaceAll('\n', ',');
    if (!process.stdout.write(opening + rows)) await once(process.stdout, 'drain');
    opening = ',';
  });
  process.stdout.write(`${opening === ',' ? '' : opening}]}\n`);
}
