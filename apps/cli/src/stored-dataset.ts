import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, InputError } from '@tunery/contracts';
import { checkUnread, type Dataset, loadDataset, type ReadOptions } from '@tunery/datasets';
import type { Context } from './context.ts';

const PREFIX = 'datasets:/';

/**
 * The stored dataset that `file` names: as `datasets:/NAME`, or as a plain word that is no file.
 * A mistyped path has a dot or a slash, and so starts no server.
 */
export async function fetchStored(
  context: Context,
  file: string,
  options: ReadOptions = {},
): Promise<Dataset | undefined> {
  const name = file.startsWith(PREFIX) ? file.slice(PREFIX.length) : file;
  const served = context.serverUrl ?? existsSync(join(context.home, 'layout.json'));
  const plain = /^[\p{L}\p{N}_][\p{L}\p{N}_ -]*$/u.test(file) && !existsSync(file);
  if (name === file && !(plain && served)) return undefined;
  const client = await context.client();
  const stored = await client.getDataset(name).catch((error: unknown) => {
    if (name !== file || codeOf(error) !== 'NOT_FOUND') throw error;
    throw new InputError(
      `There is no such file as "${file}", nor a stored dataset. See \`tunery datasets list\`.`,
    );
  });
  checkUnread(`the stored dataset ${name}`, options);
  context.fetched.set(file, stored);
  return loadDataset(client.streamDataset(stored.hash), context.call);
}
