import type { Model } from '@tunery/algorithms';
import { type CallOptions, LimitError } from '@tunery/contracts';
import { Graph } from './graph.ts';
import { outputLists } from './outputs.ts';
import { userInput } from './subjects.ts';

/** Each entry takes 8 of the 2³¹ bytes that an ONNX file can hold. */
const MOST_ENTRIES = 2 ** 27;

export const fitsLookup = ({ native }: Model, length: number): boolean =>
  (native.users + 1) * Math.min(length, native.items) <= MOST_ENTRIES;

/** A graph that holds every user's list and looks it up. Any model has one. */
export async function lookupGraph(
  model: Model,
  length: number,
  call: CallOptions,
): Promise<Uint8Array> {
  const [users, items] = [model.userIds(), model.itemIds()];
  const [rows, n] = [users.length + 1, Math.min(length, items.length)];
  if (!fitsLookup(model, length)) {
    throw new LimitError(
      `Lists of ${n} for ${users.length} users are more than one ONNX file can hold.`,
    );
  }
  const codeOf = new Map(items.map((id, code) => [id, code]));
  const codes = new Uint32Array(rows * n).fill(items.length);
  const scores = new Float32Array(rows * n).fill(-Infinity);
  const stranger = (await model.recommend({ items: [], n })).items;
  let row = 0;
  const add = (list: typeof stranger): void => {
    list.forEach(({ item, score }, rank) => {
      codes[row * n + rank] = codeOf.get(item)!;
      scores[row * n + rank] = score;
    });
    row++;
  };
  const { signal, threads, device } = call;
  for await (const batch of model.recommendAll({ n, signal, threads, device }))
    for (const list of batch) add(list.items);
  add(stranger);

  const g = new Graph();
  const user = userInput(g, model);
  const of = (values: Uint32Array | Float32Array): string =>
    g.op('Gather', [g.tensor(values, [rows, n]), user.codes]);
  outputLists(g, items, { codes: of(codes), scores: of(scores), users: user.ids });
  return g.toBytes();
}
