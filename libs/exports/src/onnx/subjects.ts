// The two things a graph can be asked about. Both become a padded table of item codes.
import type { Model, Tensor } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import { type Graph, TYPES } from './graph.ts';

export type Tensors = Record<string, Tensor>;

export interface Subjects {
  /** `[rows, length]`. Padding, and unknown items, have the code after the last item's. */
  codes: string;
  /** What each of those items weighs, by the model's `weighting`. */
  weights(): string;
  /** For users: `[rows]` codes, and their IDs. */
  user?: { codes: string; ids: string };
  /** Like `codes`: the items that a user removed, disliked or returned, if any user did. */
  refused?: string;
}

export function csrOf(
  tensors: Tensors,
  name: string,
): { starts: Uint32Array; indices: Uint32Array; values: Float32Array } {
  const part = (suffix: string) => tensors[`${name}.${suffix}`]!.values;
  return {
    starts: part('starts') as Uint32Array,
    indices: part('indices') as Uint32Array,
    values: part('values') as Float32Array,
  };
}

export function popularityOf(tensors: Tensors, items: number): Float32Array {
  const counts = new Float32Array(items);
  for (const item of csrOf(tensors, 'history').indices) counts[item]!++;
  return counts;
}

/** The history's weights, as the native model computes them at query time. */
function weigh(tensors: Tensors, weighting: unknown, items: number): Float32Array {
  const { starts, indices, values: stored } = csrOf(tensors, 'history');
  const values = stored.map((value) => Math.max(value, 0));
  if (weighting === 'raw') return values;
  if (weighting === 'log') return values.map(Math.log1p);
  if (weighting !== 'bm25') return values.fill(1);
  const total = (part: Float32Array): number => part.reduce((a, b) => a + b, 0);
  const spans = Array.from(starts.subarray(1), (end, user) => [starts[user]!, end] as const).filter(
    ([a, b]) => a < b,
  );
  const rarity = popularityOf(tensors, items).map((n) =>
    Math.log1p((spans.length - n + 0.5) / (n + 0.5)),
  );
  const mean = total(values) / spans.length || 1;
  for (const [start, end] of spans) {
    const damping = 1.2 * (0.25 + (0.75 * total(values.subarray(start, end))) / mean);
    for (let at = start; at < end; at++)
      values[at]! *= (rarity[indices[at]!]! * 2.2) / (damping + values[at]!);
  }
  return values;
}

function appended<T extends Uint32Array | Float32Array>(values: T, last: number): T {
  const longer = new (values.constructor as new (length: number) => T)(values.length + 1);
  longer.set(values);
  longer[values.length] = last;
  return longer;
}

/** The input `user` is one column of IDs, which is how MLflow passes a one-column frame. */
export function userInput(g: Graph, model: Model): { codes: string; ids: string } {
  const ids = g.op('Reshape', [g.input('user', TYPES.string, ['rows', 1]), g.int([-1])]);
  return { codes: g.lookUp(ids, model.userIds()), ids };
}

/** Each user's row of a sparse table, padded with `items`, and where those entries are in it. */
function rowsOf(
  g: Graph,
  { starts, indices }: ReturnType<typeof csrOf>,
  user: string,
  items: number,
): { codes: string; places: string } {
  // An unknown user gets one more row, which is empty.
  const bounds = g.tensor(appended(starts, indices.length));
  const [start, end] = [user, g.op('Add', [user, g.int(1)])].map((row) =>
    g.axis(g.cast(g.op('Gather', [bounds, row]), 'int64'), 1),
  ) as [string, string];
  const longest = g.op('ReduceMax', [g.op('Sub', [end, start])], { keepdims: 0 });
  const steps = g.op('Add', [
    start,
    g.op('Range', [g.int(0), g.op('Max', [longest, g.int(1)]), g.int(1)]),
  ]);
  const places = g.op('Where', [g.op('Less', [steps, end]), steps, g.int(indices.length)]);
  return {
    codes: g.cast(g.op('Gather', [g.tensor(appended(indices, items)), places]), 'int64'),
    places,
  };
}

export function fromUsers(g: Graph, model: Model, tensors: Tensors): Subjects {
  const items = model.itemIds().length;
  const { codes: user, ids } = userInput(g, model);
  const { codes, places } = rowsOf(g, csrOf(tensors, 'history'), user, items);
  return {
    codes,
    refused: tensors['refused.starts'] && rowsOf(g, csrOf(tensors, 'refused'), user, items).codes,
    weights() {
      const weights = weigh(tensors, model.params.weighting, items);
      model.native.queryWeights()?.forEach((byTime, at) => (weights[at]! *= byTime));
      return g.op('Gather', [g.tensor(appended(weights, 0)), places]);
    },
    user: { codes: user, ids },
  };
}

/** `[rows, items]` with the greatest of each row's values at each of its items, and zeros elsewhere. */
export function spread(g: Graph, codes: string, values: string, items: number): string {
  const wide = g.op('ScatterElements', [g.zeros(codes, items + 1), codes, values], {
    axis: 1,
    reduction: 'max',
  });
  return g.op('Slice', [wide, g.int([0]), g.int([items]), g.int([1])]);
}

/** (1 + the known items after it)^−recency for each place, scaled to a mean of 1 over distinct items. */
function byRecency(g: Graph, codes: string, items: number, recency: number): string {
  const known = g.cast(g.op('Less', [codes, g.int(items)]), 'float');
  const later = g.op('CumSum', [known, g.int(1)], { exclusive: 1, reverse: 1 });
  const weights = g.op('Pow', [g.op('Add', [later, g.float(1)]), g.float(-recency)]);
  const [total, count] = [weights, known].map((values) =>
    g.op('Max', [g.op('ReduceSum', [spread(g, codes, values, items), g.int([1])]), g.float(1)]),
  ) as [string, string];
  return g.op('Mul', [weights, g.op('Div', [count, total])]);
}

/** The input `items` holds a cart or a session in each row, oldest first, padded with ''. */
export function fromItems(g: Graph, model: Model): Subjects {
  const codes = g.lookUp(g.input('items', TYPES.string, ['rows', 'length']), model.itemIds());
  const { weighting, recency } = model.params;
  return {
    codes,
    weights() {
      if (weighting === 'bm25')
        throw new InputError('With bm25 weighting, a graph can take users but not items.');
      const each = g.float(weighting === 'log' ? Math.LN2 : 1);
      if (!recency) return g.op('Expand', [each, g.op('Shape', [codes])]);
      return g.op('Mul', [each, byRecency(g, codes, model.itemIds().length, Number(recency))]);
    },
  };
}
