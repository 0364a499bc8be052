import { totalmem } from 'node:os';
import { InputError, LimitError, type Params } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import type { NativeSetting } from '@tunery/native';
import { getAlgorithm } from './catalogue/index.ts';
import { memberParams, type Need, type Shape } from './descriptor.ts';
import { parseParams } from './params.ts';
import { nativeTiming } from './timing.ts';

/** An algorithm with its parameters. */
export interface Setting {
  algorithm: string;
  params?: Record<string, unknown>;
  /** The same seed on one thread gives the same model. Default 0. */
  seed?: number;
}

const MISSING: Record<Need, string> = {
  time: 'the order of events, and the data has no time column. Name one with --time, or read ordered lists with --format lists',
  value: 'a value column, such as a rating, and the data has none. Name one with --value',
  utility: 'a utility column, and the data has none. Name one with --utility',
  text: 'a text column that describes each item, and the data has none. Name one with --text, or give --item-text or --item-embeddings',
  embeddings: 'item embeddings. Give --item-embeddings, or --encoder with item text',
};

const STAGES = { view: /view|impression|unknown/, cart: /cart/, purchase: /purchase/ };

function kindsOf({ report }: Dataset): Pick<Shape, 'kinds'> {
  const has = (stage: keyof typeof STAGES): boolean =>
    report.events?.kinds.some(({ meaning }) => STAGES[stage].test(meaning)) ?? false;
  const kinds = (['view', 'cart'] as const).filter(has);
  return kinds.length + Number(has('purchase')) > 1
    ? { kinds: Object.fromEntries(kinds.map((kind) => [kind, 1])) }
    : {};
}

export function shapeOf(dataset: Dataset): Shape {
  const { rows, users, items, baskets } = dataset;
  const has: Need[] = (['time', 'value', 'utility'] as const).filter((role) => dataset.has(role));
  const embedded = dataset.table.shape().embeddingDimensions > 0;
  if (embedded || dataset.has('text') || dataset.has('label')) has.push('text');
  if (embedded) has.push('embeddings');
  return { rows, users, items, baskets, has, ...kindsOf(dataset) };
}

/** Whether the data has every column that the algorithm always needs. */
export function suits(algorithm: string, shape: Shape): boolean {
  return getAlgorithm(algorithm).needs.every((need) => shape.has.includes(need));
}

/** Says which column is missing, if one is. */
export function checkNeeds(algorithm: string, shape: Shape, raw: Setting['params'] = {}): void {
  const descriptor = getAlgorithm(algorithm);
  const params = parseParams(algorithm, raw);
  const needs = [
    ...descriptor.needs.map((need) => [need, algorithm]),
    ...Object.entries(descriptor.needsOf?.(params) ?? {}).map(([need, cause]) => [
      need,
      `${algorithm} with ${cause}`,
    ]),
  ] as [Need, string][];
  for (const [need, subject] of needs) {
    if (!shape.has.includes(need)) throw new InputError(`${subject} needs ${MISSING[need]}.`);
  }
  for (const member of descriptor.members?.(params) ?? []) {
    checkNeeds(member, shape, memberParams(params, member));
  }
}

export function checkSeed(seed = 0): number {
  if (Number.isSafeInteger(seed)) return seed;
  throw new InputError(`The seed must be a whole number, not ${seed}.`);
}

let memory: number | undefined;

/** The bytes of this machine, or of the container if that has fewer. */
export function machineMemory(): number {
  return (memory ??= Math.min(totalmem(), process.constrainedMemory() || Infinity));
}

function checkMemory(algorithm: string, shape: Shape, params: Params): void {
  const { bytes } = getAlgorithm(algorithm).estimate(shape, params);
  const limit = machineMemory();
  if (bytes <= 0.8 * limit) return;
  const size = (amount: number): string => `${(amount / 1e9).toFixed(1)} GB`;
  throw new LimitError(
    `${algorithm} would need about ${size(bytes)} for ${shape.users} users and ${shape.items} ` +
      `items, and this machine has ${size(limit)}. Use a smaller model, drop rare items with ` +
      '--k-core, or choose another algorithm.',
  );
}

/** @internal Refuses a setting that cannot run on this data, and puts it in native form. */
export function prepare(setting: Setting, shape: Shape): { params: Params; native: NativeSetting } {
  const { algorithm } = setting;
  const params = parseParams(algorithm, setting.params);
  checkNeeds(algorithm, shape, params);
  checkMemory(algorithm, shape, params);
  const members = getAlgorithm(algorithm).members?.(params);
  const timed = (name: string, own: Params): object => ({
    ...own,
    timing: nativeTiming(getAlgorithm(name), own),
  });
  const parts = members?.map((name) => ({ name, params: timed(name, memberParams(params, name)) }));
  const json = JSON.stringify({ ...timed(algorithm, params), parts });
  return { params, native: { algorithm, params: json, seed: checkSeed(setting.seed) } };
}
