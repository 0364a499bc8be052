import { InputError } from '@tunery/contracts';
import type { Transaction } from '../../platform/database/database.ts';
import { recordEvent } from '../../platform/outbox/outbox.ts';
import { holderOf, noteMove, type Why } from './alias-history.ts';
import { checkAlias, getModelVersion } from './lookup.ts';
import { lockModel } from './models.ts';

function checkNewAlias(alias: string): void {
  checkAlias(alias);
  if (/^(latest|v\d+)$/i.test(alias)) {
    throw new InputError(`The alias "${alias}" is reserved: "latest" and "v1" name versions.`);
  }
}

/** Creates the alias, or moves it. */
export async function setAlias(
  tx: Transaction,
  name: string,
  alias: string,
  given: string,
  why: Why = { cause: 'set' },
): Promise<void> {
  checkNewAlias(alias);
  const model = await lockModel(tx, name);
  const { version } = await getModelVersion(tx, name, given);
  const previous = await holderOf(tx, model, alias);
  await tx.query(
    `INSERT INTO model_aliases VALUES ($1, $2, $3) ON CONFLICT (model, alias) DO UPDATE SET version = $3`,
    [model, alias, version],
  );
  if (previous !== version) await noteMove(tx, model, { ...why, alias, version, previous });
  await recordEvent(tx, 'model_version_alias.created', { name, alias, version });
}

export async function deleteAlias(tx: Transaction, name: string, alias: string): Promise<void> {
  checkAlias(alias);
  const model = await lockModel(tx, name);
  const previous = await holderOf(tx, model, alias);
  if (previous === null) return;
  await tx.query('DELETE FROM model_aliases WHERE model = $1 AND alias = $2', [model, alias]);
  await noteMove(tx, model, { cause: 'delete', alias, version: null, previous });
  await recordEvent(tx, 'model_version_alias.deleted', { name, alias });
}
