export { type Chunks, mine } from './mine.ts';
export {
  type MineOptions,
  MINING_TASKS,
  type MiningTask,
  OPTIONS as MINING_OPTIONS,
} from './options.ts';
export { outputKind, type SaveOptions } from './outputs.ts';
export { loadPatterns, Patterns, rulesOf } from './patterns.ts';
export { checkTask, resolveOptions as resolveMiningOptions } from './request.ts';
export type { Itemset, Rule, SequenceRule, SequentialPattern } from './rows.ts';
export { gatherShards, mineShard } from './shards.ts';
