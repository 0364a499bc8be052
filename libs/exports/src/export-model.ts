import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { type Model, rulesOf } from '@tunery/algorithms';
import {
  type CallOptions,
  InputError,
  messageOf,
  redact,
  TuneryError,
  UnavailableError,
  withoutCredentials,
} from '@tunery/contracts';
import { writeWhole } from '@tunery/datasets';
import { graphOf, type OnnxOptions } from './onnx/recommender.ts';
import { withCatalog } from './vectors/catalog-source.ts';
import { fillSink } from './vectors/fill-sink.ts';
import { shorten } from './vectors/shorten.ts';
import { STORES, storeOf } from './vectors/stores/index.ts';
import { writeNpy, writeParquet } from './vectors/vector-files.ts';
import { type VectorOptions, VectorSet } from './vectors/vector-set.ts';
import { sourceOfModel, sourceOfVectors, type VectorSource } from './vectors/vector-source.ts';

export interface ExportOptions extends VectorOptions, OnnxOptions, CallOptions {
  /** Shortens the vectors to this many by PCA, after which a search only nears the ranking. */
  dimensions?: number;
}

export interface ExportResult {
  /** Items written; for PMML and GraphML, rules. */
  count: number;
  users: number;
  /** Of the vectors; 0 for a model that has none. */
  dimensions: number;
  /** With `dimensions`: the share of the items' variance that was kept. */
  explainedVariance?: number;
  /** The model has no vectors, so these are its stand-in's. Both scores are on the study's test data. */
  standIn?: {
    algorithm: string;
    metric: string;
    score: number;
    winner: { algorithm: string; score: number };
  };
}

type Writer = (model: Model, target: string, options: ExportOptions) => Promise<ExportResult>;

type Source = VectorSource & { explainedVariance?: number };

async function sourceOf(model: Model, options: ExportOptions): Promise<Source> {
  if (options.dimensions === undefined) return withCatalog(sourceOfModel(model), model);
  const short = await shorten(model.vectors(), options.dimensions, options);
  const { explainedVariance } = short;
  return withCatalog({ ...sourceOfVectors(short, model.itemLabels()), explainedVariance }, model);
}

const resultOf = (set: VectorSet, { explainedVariance }: Source): ExportResult => ({
  count: set.counts.items,
  users: set.counts.users,
  dimensions: set.dimensions,
  ...(explainedVariance !== undefined && { explainedVariance }),
});

function vectorFile(write: typeof writeNpy): Writer {
  return async (model, path, options) => {
    const source = await sourceOf(model, options);
    const set = new VectorSet(source, options);
    await write(path, set, options);
    return resultOf(set, source);
  };
}

const ruleFile: Writer = async (model, path, { signal, threads }) => {
  const rules = rulesOf(model);
  await rules.save(path, { signal, threads });
  return { count: rules.count, users: 0, dimensions: 0 };
};

/** By extension. */
const FILES: Record<string, Writer> = {
  '.parquet': vectorFile(writeParquet),
  '.npy': vectorFile(writeNpy),
  '.pmml': ruleFile,
  '.graphml': ruleFile,
  '.onnx': async (model, path, options) => {
    const { bytes, dimensions } = await graphOf(model, options);
    await writeWhole(path, (draft) => writeFile(draft, bytes));
    return {
      count: model.itemIds().length,
      users: options.input === 'items' ? 0 : model.userIds().length,
      dimensions,
    };
  },
};

/** Clients keep the server's own words, and the system's, in various places. */
function causeOf(error: unknown): string {
  const { data, cause } = error as { data?: { status?: { error?: string } }; cause?: unknown };
  const detail = data?.status?.error ?? (cause ? messageOf(cause) : undefined);
  return [messageOf(error), detail].filter(Boolean).join(': ');
}

const toStore: Writer = async (model, target, options) => {
  // A model without vectors is refused before anything is contacted.
  const source = await sourceOf(model, options);
  try {
    const sink = await (await storeOf(target)!()).openSink(target);
    try {
      if (options.semantic && sink.singleVector) {
        throw new InputError(
          'This store holds one vector an item. Join the two in a `fusion` model, and export that.',
        );
      }
      const set = new VectorSet(source, options, sink.cosineOnly);
      await fillSink(sink, set, options);
      return resultOf(set, source);
    } finally {
      await sink.close().catch(() => {});
    }
  } catch (error) {
    if (error instanceof TuneryError) throw error;
    throw new UnavailableError(
      `Cannot export to ${withoutCredentials(target)}: ${redact(causeOf(error), target)}`,
    );
  }
};

function writerOf(target: string): Writer {
  const writer = storeOf(target)
    ? toStore
    : !target.includes('://') && FILES[extname(target).toLowerCase()];
  if (writer) return writer;
  const stores = Object.keys(STORES).map((scheme) => `${scheme}://`);
  throw new InputError(
    `Cannot export to "${withoutCredentials(target)}". Give a URL (${stores.join(', ')}) or a file (${Object.keys(FILES).join(', ')}).`,
  );
}

export const takesVectors = (target: string): boolean =>
  Boolean(storeOf(target)) || /\.(parquet|npy)$/i.test(target);

/** Refuses a target that no model, or no batch of lists, could be written to. */
export function checkTarget(target: string, kind: 'export' | 'batch'): void {
  if (kind === 'export') writerOf(target);
  else if (
    !/^postgres(ql)?:/.test(target) &&
    (target.includes('://') || !/\.(csv|parquet|jsonl?)$/i.test(target))
  ) {
    throw new InputError(
      'Lists go to a .csv, .parquet, .json or .jsonl file, or to a PostgreSQL table.',
    );
  }
}

/** Writes a model to a vector store or a file, replacing what was there only once it is whole. */
export async function exportModel(
  model: Model,
  target: string,
  options: ExportOptions = {},
): Promise<ExportResult> {
  if (options.dimensions !== undefined && !takesVectors(target))
    throw new InputError('--dimensions is for a vector store, or a .parquet or .npy file.');
  const standIn = takesVectors(target) ? model.standIn : undefined;
  const result = await writerOf(target)(standIn ?? model, target, {
    ...options,
    stamp: options.stamp ?? randomUUID(),
  });
  const [own, other] = [model.provenance.tested, standIn?.provenance.tested];
  if (!standIn || !own || !other) return result;
  const winner = { algorithm: model.algorithm, score: own.score };
  return { ...result, standIn: { algorithm: standIn.algorithm, ...other, winner } };
}

/** Says whose vectors an export wrote, if not the model's own. */
export function describeStandIn({ standIn }: ExportResult): string | undefined {
  if (!standIn) return undefined;
  const { algorithm, metric, score, winner } = standIn;
  return (
    `The winner, ${winner.algorithm}, has no vectors, so these are those of its stand-in, ${algorithm}: ` +
    `${metric} ${score.toFixed(4)} on the test data, against the winner's ${winner.score.toFixed(4)}.`
  );
}
