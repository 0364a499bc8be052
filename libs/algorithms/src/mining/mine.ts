import { type CallOptions, InputError } from '@tunery/contracts';
import { type Dataset, flagOf, nativeCall, nativeSync } from '@tunery/datasets';
import { ChunkedMiner, Mined } from '@tunery/native';
import type { MineOptions, MiningTask } from './options.ts';
import { Patterns } from './patterns.ts';
import { miningRequest, resolveOptions } from './request.ts';

/** Gives the same datasets each time it is called. No basket may span two of them. */
export type Chunks = () => AsyncIterable<Dataset> | Iterable<Dataset>;

const NEED_ALL_DATA = [
  'groupBy',
  'total',
  'minItemCount',
  'maxItemSupport',
  'maxBasketSize',
] as const;

async function mineChunks(
  chunks: Chunks,
  task: MiningTask,
  options: ReturnType<typeof resolveOptions>,
  call: CallOptions,
): Promise<Mined> {
  if ((task !== 'itemsets' && task !== 'rules') || (options.kind ?? 'all') !== 'all') {
    throw new InputError('Only itemsets and rules of --kind all can be mined in chunks.');
  }
  if (!options.minSupport) throw new InputError('Mining in chunks needs --min-support.');
  const whole = NEED_ALL_DATA.find((name) => options[name] !== undefined);
  if (whole) throw new InputError(`${flagOf(whole)} does not apply to mining in chunks.`);
  const miner = nativeSync(() => new ChunkedMiner(miningRequest(task, options)));
  for (const secondPass of [false, true]) {
    for await (const { table } of chunks()) {
      await nativeCall(call, (job) => miner.add(job, table, secondPass));
    }
  }
  return nativeCall(call, (job) => miner.finish(job));
}

export function requestFor(data: Dataset, task: MiningTask, given: object): string {
  const options = resolveOptions(task, given);
  if (data.has('group')) {
    const { group } = data.report.columns;
    if (options.groupBy === undefined || options.groupBy === group) options.groupBy = 'group';
  }
  return miningRequest(task, options);
}

/**
 * Mines a dataset exactly; or, in two passes, chunks of one too large for memory.
 * A dataset that was read with a `group` column is mined group by group.
 */
export async function mine<Task extends MiningTask>(
  data: Dataset | Chunks,
  task: Task,
  given?: MineOptions<Task> & CallOptions,
): Promise<Patterns<Task>> {
  const call = given ?? {};
  if (typeof data === 'function')
    return new Patterns(await mineChunks(data, task, resolveOptions(task, call), call));
  const request = requestFor(data, task, call);
  return new Patterns(await nativeCall(call, (job) => Mined.mine(job, data.table, request)));
}
