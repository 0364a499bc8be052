import { LimitError } from '@tunery/contracts';
import protobuf from 'protobufjs/minimal.js';

/** ONNX's element types. */
export const TYPES = { float: 1, int32: 6, int64: 7, string: 8, bool: 9 } as const;

type Attribute = number | { float: number } | string | number[] | string[];
type Field = [id: number, value: number | string | Uint8Array | Field[] | { float: number }];

/** Protobuf's limit for one message, less room for the rest of the graph. */
const MAX_BYTES = 2 ** 31 - 2 ** 27;

function encode(fields: Field[], writer: protobuf.Writer): protobuf.Writer {
  for (const [id, value] of fields) {
    if (typeof value === 'number') writer.uint32(id << 3).int64(value);
    else if (typeof value === 'string') writer.uint32((id << 3) | 2).string(value);
    else if (ArrayBuffer.isView(value)) writer.uint32((id << 3) | 2).bytes(value);
    else if (Array.isArray(value)) encode(value, writer.uint32((id << 3) | 2).fork()).ldelim();
    else writer.uint32((id << 3) | 5).float(value.float);
  }
  return writer;
}

const repeated = (id: number, values: readonly Field[1][]): Field[] =>
  values.map((value) => [id, value]);

function attribute(name: string, value: Attribute): Field[] {
  if (typeof value === 'number')
    return [
      [1, name],
      [20, 2],
      [3, value],
    ];
  if (typeof value === 'string')
    return [
      [1, name],
      [20, 3],
      [4, value],
    ];
  if (!Array.isArray(value))
    return [
      [1, name],
      [20, 1],
      [2, value],
    ];
  const isText = typeof value[0] === 'string';
  return [[1, name] as Field, [20, isText ? 8 : 7] as Field].concat(
    repeated(isText ? 9 : 8, value),
  );
}

function valueInfo(name: string, type: number, dims: (string | number)[]): Field[] {
  const shape: Field[] = [
    [
      2,
      repeated(
        1,
        dims.map((dim): Field[] => [[typeof dim === 'number' ? 1 : 2, dim]]),
      ),
    ],
  ];
  return [
    [1, name],
    [2, [[1, [[1, type], ...shape]]]],
  ];
}

/** Builds an ONNX model at opset 18. Values are referred to by name. The field numbers are onnx.proto's. */
export class Graph {
  private readonly fields: Field[] = [[2, 'tunery']];
  private names = 0;
  private bytes = 0;

  input(name: string, type: number, dims: (string | number)[]): string {
    this.fields.push([11, valueInfo(name, type, dims)]);
    return name;
  }

  output(name: string, value: string, type: number, dims: string[]): void {
    this.fields.push(
      [
        1,
        [
          [1, value],
          [2, name],
          [4, 'Identity'],
        ],
      ],
      [12, valueInfo(name, type, dims)],
    );
  }

  private initializer(type: number, dims: number[], data: Field[]): string {
    const name = `c${this.names++}`;
    this.fields.push([
      5,
      repeated(1, dims).concat(
        [
          [2, type],
          [8, name],
        ],
        data,
      ),
    ]);
    return name;
  }

  /** Unsigned arrays hold indices, which are below 2³¹. */
  tensor(values: Float32Array | Uint32Array, dims = [values.length]): string {
    if ((this.bytes += values.byteLength) > MAX_BYTES)
      throw new LimitError('The model is above the 2 GB that one ONNX file can hold.');
    const raw = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
    return this.initializer(
      values[Symbol.toStringTag] === 'Float32Array' ? TYPES.float : TYPES.int32,
      dims,
      [[9, raw]],
    );
  }

  float(value: number): string {
    return this.tensor(Float32Array.of(value), []);
  }

  /** A scalar, or a list. */
  int(value: number | number[]): string {
    return this.initializer(
      TYPES.int64,
      Array.isArray(value) ? [value.length] : [],
      repeated(7, [value].flat()),
    );
  }

  strings(values: readonly string[]): string {
    return this.initializer(TYPES.string, [values.length], repeated(6, values));
  }

  /** A node with several outputs. `ml.` before the name selects the `ai.onnx.ml` operators. */
  nodes(
    count: number,
    type: string,
    inputs: string[],
    attributes: Record<string, Attribute> = {},
  ): string[] {
    const outputs = Array.from({ length: count }, () => `v${this.names++}`);
    const kind: Field[] = type.startsWith('ml.')
      ? [
          [4, type.slice(3)],
          [7, 'ai.onnx.ml'],
        ]
      : [[4, type]];
    const settings = Object.entries(attributes).map(([name, value]) => attribute(name, value));
    this.fields.push([
      1,
      [...repeated(1, inputs), ...repeated(2, outputs), ...kind, ...repeated(5, settings)],
    ]);
    return outputs;
  }

  op(type: string, inputs: string[], attributes?: Record<string, Attribute>): string {
    return this.nodes(1, type, inputs, attributes)[0]!;
  }

  cast(value: string, to: keyof typeof TYPES): string {
    return this.op('Cast', [value], { to: TYPES[to] });
  }

  /** Adds an axis of length 1. */
  axis(value: string, at: number): string {
    return this.op('Unsqueeze', [value, this.int([at])]);
  }

  /** Zeros with a row for each of `like`'s. */
  zeros(like: string, columns: number): string {
    const rows = this.op('Shape', [like], { end: 1 });
    return this.op('Expand', [
      this.float(0),
      this.op('Concat', [rows, this.int([columns])], { axis: 0 }),
    ]);
  }

  /** Each ID's place in `ids`, or their count for one that is not there. */
  lookUp(value: string, ids: string[]): string {
    return this.op('ml.LabelEncoder', [value], {
      keys_strings: ids,
      values_int64s: ids.map((_, code) => code),
      default_int64: ids.length,
    });
  }

  toBytes(): Uint8Array {
    const opsets: Field[][] = [
      [
        [1, ''],
        [2, 18],
      ],
      [
        [1, 'ai.onnx.ml'],
        [2, 2],
      ],
    ];
    return encode(
      [[1, 8], [2, 'tunery'], [7, this.fields], ...repeated(8, opsets)],
      protobuf.Writer.create(),
    ).finish();
  }
}
