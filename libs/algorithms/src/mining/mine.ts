import { type CallOptions, InputError, messageOf } from '@tunery/contracts';
import {
  type Catalog,
  catalogFor,
  columnSql,
  type Dataset,
  type DataSource,
  flagOf,
  nativeCall,
  nativeSync,
  whereFlag,
} from '@tunery/datasets';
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
    for await (const chunk of chunks()) {
      const { table } = chunk.inBaskets();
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

/** The native side cannot say which column a negative utility came from. */
function withColumns(error: unknown, { report }: Dataset): unknown {
  const columns = report.columns.utility?.split(' × ');
  if (!columns || !messageOf(error).endsWith('whose utility is negative.')) return error;
  const condition = columns.map((name) => `${columnSql(name)} >= 0`).join(' AND ');
  return new InputError(
    `${messageOf(error).slice(0, -1)} with ${whereFlag(condition, report.where)}.`,
  );
}

export function mineRows(data: Dataset, request: string, call: CallOptions): Promise<Mined> {
  return nativeCall(call, (job) => Mined.mine(job, data.inBaskets().table, request)).catch(
    (error: unknown) => Promise.reject(withColumns(error, data)),
  );
}

/**
 * Mines a dataset exactly; or, in two passes, chunks of one too large for memory.
 * A dataset that was read with a `group` column is mined group by group.
 */
export async function mine<Task extends MiningTask>(
  data: Dataset | Chunks,
  task: Task,
  given?: MineOptions<Task> & CallOptions & { catalog?: DataSource | Catalog },
): Promise<Patterns<Task>> {
  const { catalog, ...call }: CallOptions & { catalog?: DataSource | Catalog } = given ?? {};
  const patterns = new Patterns<Task>(
    typeof data === 'function'
      ? await mineChunks(data, task, resolveOptions(task, call), call)
      : await mineRows(data, requestFor(data, task, call), call),
  );
  if (catalog === undefined) return patterns;
  const known = { ids: patterns.itemIds(), owner: 'the data' };
  return patterns.withTitles(await catalogFor(known, catalog, { signal: call.signal }));
}
