import type { Goal, Params, SearchSpace } from '@tunery/contracts';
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
  | 'repeats'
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
  /** Where the data has several kinds of events: those besides purchases, each with a first weight. */
  kinds?: Partial<Record<'view' | 'cart', number>>;
  /** What a study predicts. */
  goal?: Goal;
  /** Set when a study hides users' later events, so that their latest may count for more. */
  ordered?: boolean;
  /** Set when it hides everything from a moment on, so that events may fade and items trend. */
  time?: { windowDays: number; spanDays: number };
}

/** How time reaches an algorithm. */
export interface TimeUse {
  /**
   * Old events fade by their `weights`, or by `sampling` where the algorithm cannot weigh them.
   * An algorithm that fades them by a rule of its `own` gets only the trend.
   */
  fading: 'weights' | 'sampling' | 'own';
  /** It learns a row for each user, so the weight on their latest events acts in training. */
  learnsUsers?: true;
  /** It follows the order of events itself, or ignores a query's weights, so it has no `recency`. */
  noRecency?: true;
  /** Its scores are logarithms of odds, so a trend is added and not multiplied in. */
  logits?: true;
}

/** Rough: seconds of one fit on one core, and its peak memory. */
export interface Estimate {
  seconds: number;
  bytes: number;
}

export interface Scoring {
  goal?: Goal;
  split?: 'leave-last-out';
  metric?: string;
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
  /** Its model is a matrix of what each item adds to each other, which an ONNX graph can hold. */
  scoresByItems?: true;
  /** Gives it the time parameters. */
  time?: TimeUse;
  /** How it is scored unless the caller says otherwise, if not as the data suggests. */
  scoring?: Scoring;
  /** The parameter that buys quality with time, which a study fits to its budget. */
  size?: string;
  /** A query reads much of the training data, so it gets slower as that grows. */
  costlyQueries?: true;
  /** `auto` tries it only where this other algorithm, which it approximates, costs too much. */
  replaces?: string;
  /** What its best `regularization` is in proportion to, as the data grows. */
  penalty?(shape: Shape): number;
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
