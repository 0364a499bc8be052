/**
 * Array parameters in PostgreSQL's binary form, which `pg` uses for any Buffer. Neither side then
 * prints or parses a number. Cast the parameter to exactly the type named.
 */

const HEADER_BYTES = 20;

function encode<T>(
  typeId: number,
  items: readonly T[],
  bytes: number,
  write: (view: DataView, at: number, item: T, buffer: Buffer) => number,
): Buffer {
  const buffer = Buffer.allocUnsafe(HEADER_BYTES + 4 * items.length + bytes);
  const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
  // One dimension, no nulls, the element type, the length, and the first index.
  [1, 0, typeId, items.length, 1].forEach((field, i) => view.setInt32(4 * i, field));
  let at = HEADER_BYTES;
  for (const item of items) {
    const size = write(view, at + 4, item, buffer);
    view.setInt32(at, size);
    at += 4 + size;
  }
  return buffer;
}

export function boolArray(items: readonly boolean[]): Buffer {
  return encode(16, items, items.length, (view, at, item) => {
    view.setUint8(at, item ? 1 : 0);
    return 1;
  });
}

export function int8Array(items: readonly (number | string)[]): Buffer {
  return encode(20, items, 8 * items.length, (view, at, item) => {
    if (typeof item === 'string') {
      view.setBigInt64(at, BigInt(item));
    } else {
      view.setInt32(at, Math.floor(item / 2 ** 32));
      view.setUint32(at + 4, item >>> 0);
    }
    return 8;
  });
}

export function float8Array(items: readonly number[]): Buffer {
  return encode(701, items, 8 * items.length, (view, at, item) => {
    view.setFloat64(at, item);
    return 8;
  });
}

export function textArray(items: readonly string[]): Buffer {
  const bytes = items.reduce((sum, item) => sum + Buffer.byteLength(item), 0);
  return encode(25, items, bytes, (_view, at, item, buffer) => buffer.write(item, at));
}
