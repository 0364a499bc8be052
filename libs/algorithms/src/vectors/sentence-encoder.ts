// Runs a sentence encoder in the folder layout of sentence-transformers' ONNX exports.
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  type CallOptions,
  InputError,
  messageOf,
  throwIfCancelled,
  TuneryError,
} from '@tunery/contracts';
import { type Dataset, withItemEmbeddings } from '@tunery/datasets';
import type { Tensor } from 'onnxruntime-common';
import { loadOnnxRuntime, openOnnxSession } from './onnx-runtime.ts';

const MODEL_FILES = [
  'model.onnx',
  'onnx/model.onnx',
  'model_quantized.onnx',
  'onnx/model_quantized.onnx',
];
const BATCH = 32;
const MAX_TOKENS = 256;

async function readJson(folder: string, name: string): Promise<Record<string, unknown>> {
  const path = join(folder, name);
  if (!existsSync(path)) return {};
  try {
    return JSON.parse(await readFile(path, 'utf8'));
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${messageOf(error)}.`);
  }
}

async function loadTokenizer(folder: string): Promise<(text: string) => number[]> {
  const { Tokenizer } = await import('@huggingface/tokenizers');
  const settings = await readJson(folder, 'tokenizer_config.json');
  const tokenizer = new Tokenizer(await readJson(folder, 'tokenizer.json'), settings);
  const { max_seq_length: stated = MAX_TOKENS } = await readJson(
    folder,
    'sentence_bert_config.json',
  );
  const most = Math.min(Number(stated), Number(settings.model_max_length ?? Infinity));
  return (text) => {
    const { ids } = tokenizer.encode(text);
    // The last token closes the sentence, so it survives the cut.
    return ids.length > most ? [...ids.slice(0, most - 1), ...ids.slice(-1)] : ids;
  };
}

/** A unit vector from an output with a vector per sentence, or from the first `tokens` tokens'. */
function pool({ data, dims }: Tensor, row: number, tokens: number): number[] {
  const width = dims.at(-1)!;
  const [stride, used] = dims.length === 3 ? [dims[1]!, tokens] : [1, 1];
  const sum = Array.from({ length: width }, () => 0);
  for (let at = 0; at < used * width; at++)
    sum[at % width]! += Number(data[row * stride * width + at]);
  const length = Math.hypot(...sum) || 1;
  return sum.map((value) => value / length);
}

async function encode(
  model: string,
  folder: string,
  texts: string[],
  call: CallOptions,
): Promise<Float32Array> {
  const onnx = await loadOnnxRuntime();
  const tokens = texts.map(await loadTokenizer(folder));
  const firstOnly =
    (await readJson(folder, '1_Pooling/config.json')).pooling_mode_cls_token === true;
  const session = await openOnnxSession(onnx, model, call);
  // Texts of like length go together, so that little is padding. An empty text stays zero.
  const order = [...texts.keys()].filter((at) => texts[at]!.trim() !== '');
  order.sort((a, b) => tokens[a]!.length - tokens[b]!.length);
  let vectors: Float32Array | undefined;
  try {
    for (let done = 0; done < order.length; done += BATCH) {
      throwIfCancelled(call.signal);
      const rows = order.slice(done, done + BATCH).map((at) => tokens[at]!);
      const width = rows.at(-1)!.length;
      const input = (name: string): [string, Tensor] => {
        const cell = (id: number): bigint =>
          BigInt(name.includes('mask') ? 1 : name.includes('type') ? 0 : id);
        const values = new BigInt64Array(rows.length * width);
        rows.forEach((ids, row) => values.set(ids.map(cell), row * width));
        return [name, new onnx.Tensor('int64', values, [rows.length, width])];
      };
      const outputs = await session.run(Object.fromEntries(session.inputNames.map(input)));
      const output = outputs.sentence_embedding ?? outputs[session.outputNames[0]!]!;
      for (const [row, ids] of rows.entries()) {
        const vector = pool(output, row, firstOnly ? 1 : ids.length);
        vectors ??= new Float32Array(texts.length * vector.length);
        vectors.set(vector, order[done + row]! * vector.length);
      }
      call.onProgress?.({ stage: 'encode', done: done + rows.length, total: order.length });
    }
  } finally {
    await session.release();
  }
  if (!vectors) throw new InputError('There is no text to encode: every item has an empty one.');
  return vectors;
}

/** A unit vector per text, row-major. `folder` holds `model.onnx` and `tokenizer.json`. */
async function encodeTexts(
  texts: string[],
  folder: string,
  call: CallOptions = {},
): Promise<Float32Array> {
  const model = MODEL_FILES.map((name) => join(folder, name)).find((path) => existsSync(path));
  if (!model || !existsSync(join(folder, 'tokenizer.json'))) {
    throw new InputError(
      `${folder} is not a sentence encoder. Name a folder with model.onnx and tokenizer.json.`,
    );
  }
  return encode(model, folder, texts, call).catch((error: unknown) => {
    if (error instanceof TuneryError) throw error;
    throw new InputError(`The sentence encoder in ${folder} does not run: ${messageOf(error)}`, {
      cause: error,
    });
  });
}

/** A copy of the dataset whose item embeddings are its item texts, or else labels, encoded. */
export async function encodeItems(
  dataset: Dataset,
  folder: string,
  call: CallOptions = {},
): Promise<Dataset> {
  const texts = dataset.table.itemTexts();
  if (!texts) {
    throw new InputError(
      'An encoder needs a text column, and the data has none. Name one with --text, or give --item-text.',
    );
  }
  const values = await encodeTexts(texts, folder, call);
  return withItemEmbeddings(dataset, { ids: dataset.table.itemIds(), values });
}
