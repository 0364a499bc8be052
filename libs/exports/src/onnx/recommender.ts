import { getAlgorithm, type Model } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import { Graph, TYPES } from './graph.ts';
import {
  csrOf,
  fromItems,
  fromUsers,
  popularityOf,
  type Subjects,
  type Tensors,
} from './subjects.ts';
import { encodeSequences } from './transformer.ts';

export interface OnnxOptions {
  /** What the graph takes: user IDs (the default), or rows of item IDs. */
  input?: 'user' | 'items';
  /** The length of its lists; 10 by default. */
  n?: number;
}

/** Native models mark an item that they could not learn with a bias far below this. */
const NO_OPINION = -5e8;

/** `[rows, items]` with each subject's values at its items, and zeros elsewhere. */
function spread(g: Graph, { codes }: Subjects, values: string, items: number): string {
  const wide = g.op('ScatterElements', [g.zeros(codes, items + 1), codes, values], {
    axis: 1,
    reduction: 'max',
  });
  return g.op('Slice', [wide, g.int([0]), g.int([items]), g.int([1])]);
}

function scoreByItems(g: Graph, subjects: Subjects, tensors: Tensors, items: number): string {
  const history = spread(g, subjects, subjects.weights(), items);
  const dense = tensors.denseWeights;
  if (dense) return g.op('MatMul', [history, g.tensor(dense.values as Float32Array, dense.shape)]);
  const { starts, indices, values } = csrOf(tensors, 'itemWeights');
  const sources = new Uint32Array(indices.length);
  for (let item = 0; item < items; item++) sources.fill(item, starts[item], starts[item + 1]);
  const parts = g.op('Mul', [
    g.op('Gather', [history, g.tensor(sources)], { axis: 1 }),
    g.tensor(values),
  ]);
  const targets = g.op('Expand', [g.tensor(indices), g.op('Shape', [parts])]);
  const scores = g.op('ScatterElements', [g.zeros(history, items), targets, parts], {
    axis: 1,
    reduction: 'add',
  });
  return g.op('Where', [g.op('Equal', [scores, g.float(0)]), g.float(-Infinity), scores]);
}

function scoresOf(
  g: Graph,
  model: Model,
  tensors: Tensors,
  subjects: Subjects,
): { scores: string; dimensions: number } {
  const items = model.itemIds().length;
  if (tensors.denseWeights || tensors['itemWeights.values'])
    return { scores: scoreByItems(g, subjects, tensors, items), dimensions: 0 };
  const dot = (queries: string, values: Float32Array, dimensions: number) => ({
    scores: g.op('Gemm', [queries, g.tensor(values, [items, dimensions])], { transB: 1 }),
    dimensions,
  });
  if (subjects.user && getAlgorithm(model.algorithm).capabilities.includes('vectors')) {
    const { dimensions, users, items: table } = model.vectors();
    const known = g.op('Min', [subjects.user.codes, g.int(users.ids.length - 1)]);
    return dot(
      g.op('Gather', [g.tensor(users.values, [users.ids.length, dimensions]), known]),
      table.values,
      dimensions,
    );
  }
  if (tensors.tokens) {
    const { shape, values } = tensors.itemFactors!;
    // The last column of an item's vector is its bias, which faces a 1.
    const queries = g.op('Pad', [
      encodeSequences(g, model, tensors, subjects.codes),
      g.int([0, 0, 0, 1]),
      g.float(1),
    ]);
    return dot(queries, values as Float32Array, shape[1]!);
  }
  const able = subjects.user
    ? 'Models with vectors and item-item models'
    : 'Item-item models and transformers';
  throw new InputError(
    `This ${model.algorithm} model has no ONNX graph that takes ${subjects.user ? 'users' : 'items'}. ${able} do.`,
  );
}

/**
 * A graph from IDs to the top n unseen items and their scores, with popular items for an unknown
 * subject. Tensors are rectangular, so a list that runs out ends in '' with a score of -∞.
 */
export function toOnnx(
  model: Model,
  { input = 'user', n = 10 }: OnnxOptions = {},
): { bytes: Uint8Array; dimensions: number } {
  if (!Number.isSafeInteger(n) || n < 1)
    throw new InputError(`The list length n must be a whole number from 1, not ${n}.`);
  const g = new Graph();
  const tensors = model.tensors();
  const ids = model.itemIds();
  const subjects = input === 'items' ? fromItems(g, model) : fromUsers(g, model, tensors);
  const { scores, dimensions } = scoresOf(g, model, tensors, subjects);

  const never = g.float(-Infinity);
  const isItem = g.cast(g.op('Less', [subjects.codes, g.int(ids.length)]), 'float');
  const known = g.cast(g.op('ReduceMax', [isItem, g.int([1])]), 'bool');
  const all = g.op('Where', [known, scores, g.tensor(popularityOf(tensors, ids.length))]);
  const barred = g.op('Or', [
    g.cast(spread(g, subjects, isItem, ids.length), 'bool'),
    g.op('Less', [all, g.float(NO_OPINION)]),
  ]);
  const length = g.int([Math.min(n, ids.length)]);
  const [best, codes] = g.nodes(2, 'TopK', [g.op('Where', [barred, never, all]), length]) as [
    string,
    string,
  ];
  const named = g.op('Where', [g.op('Greater', [best, never]), codes, g.int(ids.length)]);

  const dims = ['rows', 'n'];
  if (subjects.user) {
    // MLflow flattens the outputs into one frame, where this says whose list a row belongs to.
    g.output(
      'for_user',
      g.op('Expand', [g.axis(subjects.user.ids, 1), g.op('Shape', [best])]),
      TYPES.string,
      dims,
    );
  }
  g.output('item', g.op('Gather', [g.strings([...ids, '']), named]), TYPES.string, dims);
  g.output('score', best, TYPES.float, dims);
  return { bytes: g.toBytes(), dimensions };
}
