import type { Shape } from '@tunery/algorithms';
import { type CallOptions, InputError } from '@tunery/contracts';
import { nativeCall } from '@tunery/datasets';
import type { NativeRun } from '@tunery/native';
import { checkMetric, parseMetric } from './metrics.ts';

export interface Counts {
  /** Users scored; under the goal `cart`, baskets, and under `next`, events. */
  users: number;
  /** Users with test events but no training item, or with nothing but repeats to test. */
  usersLeftOut: number;
  testPairs: number;
  /** Distinct test items that training never saw. They count as misses. */
  unknownItems: number;
  repeatsDropped: number;
}

/** A metric user by user. It is the weighted mean of `values`; for `rmse`, the root of that. */
export interface PerUser {
  metric: string;
  users: string[];
  values: Float64Array;
  weights: Float64Array;
}

export interface Score {
  metrics: Record<string, number>;
  /** For miners: the number of rules, and how they hold up on the held-out baskets. */
  figures: Record<string, number>;
  /** The first metric on each of 16 fixed blocks of users; NaN for a block with none. */
  blocks: number[];
  /** Of this call alone. */
  seconds: { fit: number; score: number };
  counts: Counts;
  /** For every metric but `coverage` and `gini`, which describe all lists together. */
  perUser?: Record<string, PerUser>;
}

export interface ScoreOptions extends CallOptions {
  metrics: string[];
  /** Iterations in all. By default, as many as the parameters say. */
  steps?: number;
  perUser?: boolean;
}

/** A user's folds, or the events of their session, are not independent draws, so they become one. */
export function poolByUser(parts: PerUser[]): PerUser {
  const totals = new Map<string, [sum: number, weight: number]>();
  for (const { users, values, weights } of parts) {
    users.forEach((user, at) => {
      const [sum, weight] = totals.get(user) ?? [0, 0];
      totals.set(user, [sum + values[at]! * weights[at]!, weight + weights[at]!]);
    });
  }
  return {
    metric: parts[0]!.metric,
    users: [...totals.keys()],
    values: Float64Array.from(totals.values(), ([sum, weight]) => (weight > 0 ? sum / weight : 0)),
    weights: Float64Array.from(totals.values(), ([, weight]) => weight),
  };
}

/** A user's cases are next to each other. */
const pooled = (cases: PerUser): PerUser =>
  cases.users.some((user, at) => user === cases.users[at - 1]) ? poolByUser([cases]) : cases;

interface Context {
  algorithm: string;
  test: Shape;
  counts: Counts;
  users(): string[];
}

/** One setting on one fold. It trains on from the last checkpoint, to the same result as afresh. */
export class Run {
  readonly #native: NativeRun;
  readonly #context: Context;

  /** @internal Use `Folds.start`. */
  constructor(native: NativeRun, context: Context) {
    this.#native = native;
    this.#context = context;
  }

  async score(options: ScoreOptions): Promise<Score> {
    const { steps, perUser = false } = options;
    const { algorithm, test, counts, users } = this.#context;
    if (steps !== undefined && !(Number.isInteger(steps) && steps >= 1)) {
      throw new InputError(`The number of steps must be a whole number from 1, not ${steps}.`);
    }
    const metrics = options.metrics.map(parseMetric);
    if (metrics.length === 0) throw new InputError('Name at least one metric, such as ndcg@10.');
    for (const metric of metrics) checkMetric(metric, algorithm, test);
    const { tallies, figures, fitSeconds, scoreSeconds } = await nativeCall(options, (job) =>
      this.#native.score(job, steps, JSON.stringify(metrics), perUser),
    );
    const named = tallies.map((tally, at) => ({ metric: metrics[at]!.name, ...tally }));
    const byUser = ({ metric, values, weights }: (typeof named)[number]): [string, PerUser][] =>
      values && weights ? [[metric, pooled({ metric, users: users(), values, weights })]] : [];
    return {
      metrics: Object.fromEntries(named.map(({ metric, value }) => [metric, value])),
      figures: Object.fromEntries(JSON.parse(figures) as [string, number][]),
      blocks: tallies[0]!.blocks,
      seconds: { fit: fitSeconds, score: scoreSeconds },
      counts,
      ...(perUser && { perUser: Object.fromEntries(named.flatMap(byUser)) }),
    };
  }

  /** Frees the model in training now, instead of at some later garbage collection. */
  dispose(): void {
    this.#native.dispose();
  }
}
