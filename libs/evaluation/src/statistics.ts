import { InputError } from '@tunery/contracts';
import { bootstrapMeans, signFlipPValue } from '@tunery/native';
import type { PerUser } from './run.ts';

export interface BootstrapOptions {
  seed?: number;
  /** Default 0.95. */
  confidence?: number;
  /** Default 2,000. */
  resamples?: number;
}

export interface Interval {
  mean: number;
  low: number;
  high: number;
}

export interface Comparison {
  /** Each side's metric, over the users that both scored. */
  a: number;
  b: number;
  /** a − b, with its interval. */
  difference: number;
  low: number;
  high: number;
  /** Two-sided, from swapping each user's two results at random. */
  pValue: number;
  users: number;
}

type Sample = Pick<PerUser, 'values' | 'weights'>;

function settle({
  seed = 0,
  confidence = 0.95,
  resamples = 2000,
}: BootstrapOptions): Required<BootstrapOptions> {
  if (!(confidence > 0 && confidence < 1)) {
    throw new InputError(`The confidence must be above 0 and below 1, not ${confidence}.`);
  }
  if (!Number.isInteger(resamples) || resamples < 100 || resamples > 1e6) {
    throw new InputError(
      `The number of resamples must be from 100 to a million, not ${resamples}.`,
    );
  }
  return { seed, confidence, resamples };
}

/** The metric on the sample, and on each resample. Equal seeds and lengths draw the same users. */
function resample(
  metric: string,
  { values, weights }: Sample,
  options: Required<BootstrapOptions>,
) {
  const finish = metric === 'rmse' ? Math.sqrt : (mean: number) => mean;
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  if (!(total > 0)) throw new InputError(`No user has a value of ${metric}.`);
  return {
    mean: finish(values.reduce((sum, value, at) => sum + value * weights[at]!, 0) / total),
    draws: bootstrapMeans(values, weights, options.resamples, options.seed).map(finish),
  };
}

function percentiles(draws: Float64Array, confidence: number): Pick<Interval, 'low' | 'high'> {
  const sorted = draws.filter(Number.isFinite).sort();
  const tail = Math.floor(((1 - confidence) / 2) * sorted.length);
  return { low: sorted[tail]!, high: sorted[sorted.length - 1 - tail]! };
}

/** A percentile bootstrap over users. */
export function bootstrapInterval(perUser: PerUser, options: BootstrapOptions = {}): Interval {
  const settled = settle(options);
  const { mean, draws } = resample(perUser.metric, perUser, settled);
  return { mean, ...percentiles(draws, settled.confidence) };
}

/** Compares two results user by user, on the users that both have. */
export function comparePaired(a: PerUser, b: PerUser, options: BootstrapOptions = {}): Comparison {
  if (a.metric !== b.metric) {
    throw new InputError(`Cannot compare ${a.metric} with ${b.metric}. Score both on one metric.`);
  }
  const inB = new Map(b.users.map((user, at) => [user, at]));
  const rowsA = [...a.users.keys()].filter((at) => inB.has(a.users[at]!));
  if (rowsA.length === 0) {
    throw new InputError('The two results share no user. Score both on the same test data.');
  }
  const pick = ({ values, weights }: Sample, rows: number[]): Sample => ({
    values: Float64Array.from(rows, (at) => values[at]!),
    weights: Float64Array.from(rows, (at) => weights[at]!),
  });
  const [left, right] = [
    pick(a, rowsA),
    pick(
      b,
      rowsA.map((at) => inB.get(a.users[at]!)!),
    ),
  ];
  const settled = settle(options);
  const [first, second] = [resample(a.metric, left, settled), resample(a.metric, right, settled)];
  const gaps = left.values.map(
    (value, at) => (value - right.values[at]!) * Math.min(left.weights[at]!, right.weights[at]!),
  );
  return {
    a: first.mean,
    b: second.mean,
    difference: first.mean - second.mean,
    ...percentiles(
      first.draws.map((draw, at) => draw - second.draws[at]!),
      settled.confidence,
    ),
    pValue: signFlipPValue(gaps, settled.resamples, settled.seed),
    users: rowsA.length,
  };
}
