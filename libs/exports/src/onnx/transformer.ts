import type { Model } from '@tunery/algorithms';
import type { Graph } from './graph.ts';
import type { Tensors } from './subjects.ts';

/** The encoder of `sasrec` and `bert4rec`: `[rows, length]` item codes to `[rows, factors]`. */
export function encodeSequences(g: Graph, model: Model, tensors: Tensors, given: string): string {
  const { factors, heads, layers, maxLength } = model.params as Record<
    'factors' | 'heads' | 'layers' | 'maxLength',
    number
  >;
  // A model trained on masks reads its answer at a mask token that follows the sequence.
  const masked = 'maskRate' in model.params;
  const maskToken = model.itemIds().length;
  const matrix = (name: string): string =>
    g.tensor(tensors[name]!.values as Float32Array, tensors[name]!.shape);
  const row = (name: string): string => g.tensor(tensors[name]!.values as Float32Array);
  const linear = (x: string, name: string): string =>
    g.op('Add', [g.op('MatMul', [x, matrix(`${name}.weight`)]), row(`${name}.bias`)]);
  const norm = (x: string, name: string): string =>
    g.op('LayerNormalization', [x, row(`${name}.weight`), row(`${name}.bias`)], {
      epsilon: { float: 1e-6 },
    });
  const append = (x: string, value: number): string =>
    masked ? g.op('Pad', [x, g.int([0, 0, 0, 1]), g.int(value)]) : x;

  const codes = append(given, maskToken);
  const real = append(g.cast(g.op('Less', [given, g.int(maskToken)]), 'int64'), 1);
  // Counted from the end, over real tokens only, so that padding may stand anywhere.
  const position = g.op('CumSum', [real, g.int(1)], { reverse: 1, exclusive: 1 });
  const kept = g.op('And', [g.cast(real, 'bool'), g.op('Less', [position, g.int(maxLength)])]);
  const [asKey, asQuery] = [1, 2].map((at) => g.axis(position, at)) as [string, string];
  const visible = masked
    ? g.axis(kept, 1)
    : g.op('And', [g.axis(kept, 1), g.op('GreaterOrEqual', [asKey, asQuery])]);
  const barrier = g.axis(g.op('Where', [visible, g.float(0), g.float(-1e9)]), 1);

  const places = g.op('Gather', [
    matrix('positions'),
    g.op('Min', [position, g.int(maxLength - 1)]),
  ]);
  let x = g.op('Add', [g.op('Gather', [matrix('tokens'), codes]), places]);
  // Items given without times count as having no gap between them.
  const gaps = tensors.gaps!.values as Float32Array;
  if (gaps.length > 0) x = g.op('Add', [x, g.tensor(gaps.subarray(0, factors))]);
  x = g.op('Mul', [x, g.float(Math.sqrt(factors))]);

  for (let layer = 0; layer < layers; layer++) {
    const block = `block${layer}`;
    const qkv = g.nodes(3, 'Split', [linear(norm(x, `${block}.attentionNorm`), `${block}.qkv`)], {
      axis: 2,
      num_outputs: 3,
    });
    const [q, k, v] = qkv.map((part, i) => {
      const byHead = g.op('Reshape', [part, g.int([0, 0, heads, factors / heads])]);
      return g.op('Transpose', [byHead], { perm: i === 1 ? [0, 2, 3, 1] : [0, 2, 1, 3] });
    }) as [string, string, string];
    const logits = g.op('Mul', [g.op('MatMul', [q, k]), g.float((factors / heads) ** -0.5)]);
    const mixed = g.op('MatMul', [g.op('Softmax', [g.op('Add', [logits, barrier])]), v]);
    const joined = g.op('Reshape', [
      g.op('Transpose', [mixed], { perm: [0, 2, 1, 3] }),
      g.int([0, 0, factors]),
    ]);
    x = g.op('Add', [x, linear(joined, `${block}.merge`)]);
    const hidden = linear(norm(x, `${block}.feedNorm`), `${block}.expand`);
    const gelu = g.op('Mul', [hidden, g.op('Sigmoid', [g.op('Mul', [hidden, g.float(1.702)])])]);
    x = g.op('Add', [x, linear(gelu, `${block}.contract`)]);
  }
  const isLast = g.axis(
    g.cast(g.op('And', [kept, g.op('Equal', [position, g.int(0)])]), 'float'),
    2,
  );
  return g.op('ReduceSum', [g.op('Mul', [norm(x, 'lastNorm'), isLast]), g.int([1])], {
    keepdims: 0,
  });
}
