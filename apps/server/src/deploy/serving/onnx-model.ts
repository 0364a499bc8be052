import { createWriteStream } from 'node:fs';
import { basename, dirname, join } from 'node:path/posix';
import { pipeline } from 'node:stream/promises';
import type { OnnxRuntime } from '@tunery/algorithms';
import { type Device, InputError, messageOf, UnavailableError } from '@tunery/contracts';
import type { InferenceSession, Tensor } from 'onnxruntime-node';
import type { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import { withDraftFolder } from '../../platform/storage/leftovers.ts';
import type { Invocation } from './invocation.ts';

function shapeOf(value: unknown): number[] {
  return Array.isArray(value) ? [value.length, ...shapeOf(value[0])] : [];
}

function nested(values: unknown[], [length = 1, ...rest]: readonly number[]): unknown[] {
  if (rest.length === 0) return values;
  const size = values.length / length;
  return Array.from({ length }, (_, i) => nested(values.slice(i * size, (i + 1) * size), rest));
}

function toJson({ data, dims, type }: Tensor): unknown[] {
  const values = Array.from(data as ArrayLike<unknown>, (value) =>
    type === 'bool' ? Boolean(value) : typeof value === 'bigint' ? Number(value) : value,
  );
  return nested(values, dims);
}

/** A model that a user logged with MLflow's ONNX flavor. */
export class OnnxModel {
  private constructor(
    private readonly runtime: OnnxRuntime,
    private readonly session: InferenceSession,
    readonly bytes: number,
  ) {}

  /** Weights may lie in files beside the graph, so all are copied to a folder that holds nothing else. */
  static async load(store: ArtifactStore, key: string, device?: Device): Promise<OnnxModel> {
    const { loadOnnxRuntime, openOnnxSession } = await import('@tunery/algorithms');
    const runtime = await loadOnnxRuntime();
    return withDraftFolder(async (folder) => {
      let bytes = 0;
      for (const { name, size } of await store.list(dirname(key))) {
        if (size === undefined) continue;
        bytes += size;
        await pipeline(
          (await store.get(join(dirname(key), name))).stream,
          createWriteStream(join(folder, name)),
        );
      }
      const session = await openOnnxSession(runtime, join(folder, basename(key)), { device }).catch(
        (error: unknown) => {
          if (error instanceof UnavailableError) throw error;
          throw new InputError(
            `The ONNX model does not load: ${messageOf(error).replaceAll(`${folder}/`, '')}`,
          );
        },
      );
      return new OnnxModel(runtime, session, bytes);
    });
  }

  private feed(input: InferenceSession.ValueMetadata, { columns, rows }: Invocation): Tensor {
    const names = this.session.inputNames;
    const named = columns.get(input.name);
    // As in MLflow, a model with one input takes a whole table as that input.
    const given = named ?? (names.length === 1 ? rows() : undefined);
    if (!given || !input.isTensor)
      throw new InputError(`The model takes the inputs: ${names.join(', ')}.`);
    const { type, shape } = input;
    const dims = shapeOf(given);
    if (dims.length === shape.length - 1) dims.push(1);
    const cast =
      type === 'string' ? String : type === 'int64' || type === 'uint64' ? BigInt : undefined;
    const flat = given.flat(Infinity) as never[];
    if (!cast && flat.some((value) => typeof value !== 'number' && typeof value !== 'boolean'))
      throw new InputError(`The input ${input.name} takes numbers.`);
    return new this.runtime.Tensor(
      type,
      (cast ? flat.map((value) => cast(value)) : flat) as never[],
      dims,
    );
  }

  async predict(invocation: Invocation): Promise<Record<string, unknown[]>> {
    try {
      const feeds = this.session.inputMetadata.map((input) => [
        input.name,
        this.feed(input, invocation),
      ]);
      const outputs = await this.session.run(Object.fromEntries(feeds));
      return Object.fromEntries(
        Object.entries(outputs).map(([name, tensor]) => [name, toJson(tensor)]),
      );
    } catch (error) {
      throw error instanceof InputError
        ? error
        : new InputError(`The model refused the input: ${messageOf(error)}`);
    }
  }

  dispose(): void {
    void this.session.release();
  }
}
