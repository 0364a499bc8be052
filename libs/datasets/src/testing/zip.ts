import { crc32, deflateRawSync } from 'node:zlib';

/** A zip file of these entries. */
export function zipOf(entries: Record<string, string>): Buffer {
  const [files, directory]: [Buffer[], Buffer[]] = [[], []];
  const numbers = (bytes: number, ...values: number[]) => {
    const out = Buffer.alloc(bytes * values.length);
    values.forEach((value, at) => out.writeUIntLE(value, bytes * at, bytes));
    return out;
  };
  let offset = 0;
  for (const [path, text] of Object.entries(entries)) {
    const [name, plain] = [Buffer.from(path), Buffer.from(text)];
    const packed = deflateRawSync(plain);
    const facts = Buffer.concat([
      numbers(2, 20, 0, 8, 0, 33),
      numbers(4, crc32(plain), packed.length, plain.length),
      numbers(2, name.length, 0),
    ]);
    files.push(Buffer.concat([numbers(4, 0x04034b50), facts, name, packed]));
    directory.push(
      numbers(4, 0x02014b50),
      numbers(2, 20),
      facts,
      numbers(2, 0, 0, 0),
      numbers(4, 0, offset),
      name,
    );
    offset += files.at(-1)!.length;
  }
  const listed = Buffer.concat(directory);
  const end = [
    numbers(4, 0x06054b50),
    numbers(2, 0, 0, files.length, files.length),
    numbers(4, listed.length, offset),
    numbers(2, 0),
  ];
  return Buffer.concat([...files, listed, ...end]);
}
