import type { Params, SearchSpace } from '@tunery/contracts';
import type { z } from 'zod';

/** A column that an algorithm cannot do without. `text` is also met by labels or embeddings. */
export type Need = 'time' | 'value' | 'utility' | 'text' | 'embeddings';

/**
 * What a model answers beyond a list for a user: a list for ad-hoc `items`, `similar` items,
 * exportable `vectors`, `reasons`, or a predicted `rating` or `probability`.
 */
export type Capability = 'items' | 'similar' | 'vectors' | 'reasons' | 'rating' | 'probability';

export type Kind =
  | 'baseline'
  | 'factors'
  | 'item-item'
  | 'neighbours'
  | 'graph'
  | 'sequential'
  | 'content'
  | 'patterns'
  | 'composite';

/** What a descriptor may know of a dataset. */
export interface Shape {
  rows: number;
  users: number;
  items: number;
  baskets: number;
  has: Need[];
}

/** Rough: seconds of one fit on one core, and its peak memory. */
export interface Estimate {
  seconds: number;
  bytes: number;
}

/** Everything that the CLI, API, tuner, docs and tests know of an algorithm. */
export interface Descriptor<P = Params> {
  name: string;
  kind: Kind;
  summary: string;
  /** Each with a default and a description. */
  params: z.ZodObject;
  needs: Need[];
  capabilities: Capability[];
  /** An iteration count that is read off one run at these checkpoints, and so is not searched. */
  steps?: { param: string; checkpoints: number[] };
  /** How it is scored unless the caller says otherwise, if not by `kfold` and `ndcg@10`. */
  scoring?: { split: 'baskets' | 'leave-last-out'; metric?: string };
  searchSpace(shape: Shape): SearchSpace;
  /** Good settings inside the search space, cheap ones first. */
  startingPoints(shape: Shape): Params[];
  estimate(shape: Shape, params: P): Estimate;
  /** Further needs of a setting, each with the parameter that causes it. */
  needsOf?(params: P): Partial<Record<Need, string>>;
  /** The algorithms that a composite is made of. Their parameters are named `member.parameter`. */
  members?(params: P): string[];
}

/** Types a descriptor's callbacks by its own parameters. */
export function define<Schema extends z.ZodObject>(
  descriptor: Descriptor<z.output<Schema>> & { params: Schema },
): Descriptor {
  return descriptor as unknown as Descriptor;
}

/** The parameters that a composite holds for one member, without their prefix. */
export function memberParams<T>(params: Record<string, T>, member: string): Record<string, T> {
  const own = Object.entries(params).filter(([key]) => key.startsWith(`${member}.`));
  return Object.fromEntries(own.map(([key, value]) => [key.slice(member.length + 1), value]));
}
