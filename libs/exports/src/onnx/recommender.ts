import { getAlgorithm, type Model } from '@tunery/algorithms';
import { type CallOptions, countsRepeats, InputError } from '@tunery/contracts';
import { Graph } from './graph.ts';
import { lookupGraph } from './lookup.ts';
import { outputLists } from './outputs.ts';
import {
  csrOf,
  fromItems,
  fromUsers,
  popularityOf,
  spread,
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

/** Applies the model's trend, for scores that are not made from its exported vectors. */
function lifted(g: Graph, model: Model, { lift }: Tensors, scores: string): string {
  const adds = getAlgorithm(model.algorithm).time?.logits;
  return lift
    ? g.op(adds ? 'Add' : 'Mul', [scores, g.tensor(lift.values as Float32Array)])
    : scores;
}

const isItemItem = (tensors: Tensors): boolean =>
  Boolean(tensors.denseWeights ?? tensors['itemWeights.values']);

function scoreByItems(g: Graph, subjects: Subjects, tensors: Tensors, items: number): string {
  const history = spread(g, subjects.codes, subjects.weights(), items);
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
  if (isItemItem(tensors))
    return {
      scores: lifted(g, model, tensors, scoreByItems(g, subjects, tensors, items)),
      dimensions: 0,
    };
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
    const { scores, dimensions } = dot(queries, values as Float32Array, shape[1]!);
    return { scores: lifted(g, model, tensors, scores), dimensions };
  }
  const able = subjects.user
    ? 'Models with vectors and item-item models'
    : 'Item-item models and transformers';
  throw new InputError(
    `This ${model.algorithm} model has no ONNX graph that takes ${subjects.user ? 'users' : 'items'}. ${able} do.`,
  );
}

function checkLength(n: number): void {
  if (!Number.isSafeInteger(n) || n < 1)
    throw new InputError(`The list length n must be a whole number from 1, not ${n}.`);
}

/**
 * A graph from IDs to the top n items and their scores, with popular items for an unknown
 * subject. Tensors are rectangular, so a list that runs out ends in '' with a score of -∞.
 */
export function toOnnx(
  model: Model,
  { input = 'user', n = 10 }: OnnxOptions = {},
): { bytes: Uint8Array; dimensions: number } {
  checkLength(n);
  const g = new Graph();
  const tensors = model.tensors();
  const ids = model.itemIds();
  const subjects = input === 'items' ? fromItems(g, model) : fromUsers(g, model, tensors);
  const { scores, dimensions } = scoresOf(g, model, tensors, subjects);

  const never = g.float(-Infinity);
  const isItem = g.cast(g.op('Less', [subjects.codes, g.int(ids.length)]), 'float');
  const known = g.cast(g.op('ReduceMax', [isItem, g.int([1])]), 'bool');
  const all = g.op('Where', [known, scores, g.tensor(popularityOf(tensors, ids.length))]);
  const unscored = g.op('Less', [all, g.float(NO_OPINION)]);
  const holds = (codes: string): string => {
    const ones = g.cast(g.op('Less', [codes, g.int(ids.length)]), 'float');
    return g.cast(spread(g, codes, ones, ids.length), 'bool');
  };
  const masks = [countsRepeats(model.goal) ? [] : subjects.codes, subjects.refused ?? []].flat();
  const barred = masks.reduce((others, mask) => g.op('Or', [holds(mask), others]), unscored);
  const length = g.int([Math.min(n, ids.length)]);
  const [best, codes] = g.nodes(2, 'TopK', [g.op('Where', [barred, never, all]), length]) as [
    string,
    string,
  ];
  const named = g.op('Where', [g.op('Greater', [best, never]), codes, g.int(ids.length)]);
  outputLists(g, ids, { codes: named, scores: best, users: subjects.user?.ids });
  return { bytes: g.toBytes(), dimensions };
}

/** Whether a graph can compute users' scores as the model does. */
export function hasExactGraph(model: Model): boolean {
  const { capabilities, scoresByItems } = getAlgorithm(model.algorithm);
  return scoresByItems === true || capabilities.includes('vectors');
}

/** The exact graph, or for users of a model that has none, one that looks up their stored lists. */
export async function graphOf(
  model: Model,
  options: OnnxOptions & CallOptions = {},
): Promise<{ bytes: Uint8Array; dimensions: number }> {
  const { input = 'user', n = 10 } = options;
  if (input === 'items' || hasExactGraph(model)) return toOnnx(model, options);
  checkLength(n);
  return { bytes: await lookupGraph(model, n, options), dimensions: 0 };
}
