import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { codeOf, InputError, messageOf } from '@tunery/contracts';

/** Raise this, and add an upgrade step, whenever something in the home moves. */
const LAYOUT = 1;

interface Home {
  root: string;
  postgres: string;
  artifacts: string;
}

/** Creates the home if it is new, and refuses one that a later release has rearranged. */
export async function openHome(folder: string): Promise<Home> {
  const root = resolve(folder);
  const marker = join(root, 'layout.json');
  let layout: unknown;
  try {
    await mkdir(root, { recursive: true, mode: 0o700 });
    layout = await readLayout(marker);
  } catch (error) {
    throw new InputError(
      `Cannot use ${root} as the Tunery home (${messageOf(error)}). Choose another with --home.`,
      { cause: error },
    );
  }
  if (layout !== LAYOUT) {
    throw new InputError(
      `The home ${root} has layout ${String(layout)}, and this release reads layout ${LAYOUT}. ` +
        'Upgrade Tunery, or choose another home with --home.',
    );
  }
  return { root, postgres: join(root, 'postgres'), artifacts: join(root, 'artifacts') };
}

async function readLayout(marker: string): Promise<unknown> {
  try {
    return (JSON.parse(await readFile(marker, 'utf8')) as { layout?: unknown }).layout;
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
  const draft = `${marker}.${randomUUID()}`;
  await writeFile(draft, `${JSON.stringify({ layout: LAYOUT })}\n`, { flush: true });
  await rename(draft, marker);
  return LAYOUT;
}
