import { TuneryClient } from '@tunery/client';
import {
  type CallOptions,
  codeOf,
  InputError,
  rolloutAfter,
  type Verdict,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import type { Tracking } from './autolog.ts';

type Promoter = (version: { name: string; version: string }, call: CallOptions) => Promise<Verdict>;

/**
 * Sends a version through the gate, if `tracking` asks for that. The gate needs the version's data,
 * which is stored at once, so that a server without a gate is found out before any search.
 */
export async function promoterFor(
  tracking: Tracking,
  data: Dataset,
): Promise<Promoter | undefined> {
  if (typeof tracking === 'string') return undefined;
  const { server, promote: alias = tracking.rollout, register } = tracking;
  if (!alias || !register) return undefined;
  if (tracking.promote && tracking.rollout)
    throw new InputError('Give tracking.promote or tracking.rollout, not both.');
  const rollout = rolloutAfter(tracking);
  if (typeof server !== 'string')
    throw new InputError("To promote, give the server's URL as tracking.server.");
  const client = new TuneryClient(server);
  await client.addDataset(register, data).catch((error: unknown) => {
    throw codeOf(error) === 'NOT_FOUND'
      ? new InputError(`${client.url} has no gate. To promote, use a Tunery server.`)
      : error;
  });
  return async ({ name, version }, { signal }) => {
    const { id } = await client.deployments.promote(name, { version, alias, rollout });
    return (await client.waitForJob(id, { signal })).result as Verdict;
  };
}
