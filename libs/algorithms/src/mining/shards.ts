// One mining call as several, on as many machines. Their findings add up to it exactly.
import { type CallOptions, LimitError } from '@tunery/contracts';
import { type Dataset, nativeCall } from '@tunery/datasets';
import { Mined } from '@tunery/native';
import { mineRows, requestFor } from './mine.ts';
import type { MineOptions, MiningTask } from './options.ts';
import { Patterns } from './patterns.ts';

type Options = MineOptions & CallOptions;

/** A share of the groups; or without groups, the itemsets of a share of the items. In stored form. */
export async function mineShard(
  data: Dataset,
  task: MiningTask,
  options: Options,
  shard: { index: number; count: number },
): Promise<Uint8Array> {
  const request = JSON.stringify({ ...JSON.parse(requestFor(data, task, options)), shard });
  const mined = await mineRows(data, request, options);
  return nativeCall(options, (job) => mined.toBytes(job));
}

/** What `mine` gives, from what `mineShard` gave for every shard. */
export async function gatherShards(
  data: Dataset,
  task: MiningTask,
  options: Options,
  shards: AsyncIterable<Uint8Array>,
): Promise<Patterns> {
  const request = requestFor(data, task, options);
  const { maxMemory } = JSON.parse(request) as { maxMemory: number };
  const found: Uint8Array[] = [];
  let bytes = 0;
  for await (const shard of shards) {
    // Each shard keeps to the cap, so together they could be many times over it.
    if ((bytes += shard.length) > 2 * maxMemory * 2 ** 20) {
      throw new LimitError(
        `The shards together passed the cap of ${maxMemory} MiB. Raise --min-support or --max-memory.`,
      );
    }
    found.push(shard);
  }
  return new Patterns(
    await nativeCall(options, (job) => Mined.gather(job, data.inBaskets().table, request, found)),
  );
}
