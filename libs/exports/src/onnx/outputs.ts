import { type Graph, TYPES } from './graph.ts';

/** `codes` and `scores` are `[rows, n]`. The code after the last item's stands for no item. */
export function outputLists(
  g: Graph,
  items: string[],
  { codes, scores, users }: { codes: string; scores: string; users?: string },
): void {
  const dims = ['rows', 'n'];
  if (users) {
    // MLflow flattens the outputs into one frame, where this says whose list a row belongs to.
    g.output(
      'for_user',
      g.op('Expand', [g.axis(users, 1), g.op('Shape', [scores])]),
      TYPES.string,
      dims,
    );
  }
  g.output('item', g.op('Gather', [g.strings([...items, '']), codes]), TYPES.string, dims);
  g.output('score', scores, TYPES.float, dims);
}
