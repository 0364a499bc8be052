// The parsers that we wrote either take an input or refuse it with an error of their own.
// `FUZZ_RUNS` and `FUZZ_SEED` make a longer or another search.
import { readdirSync, readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { loadModel } from '@tunery/algorithms';
import fc from 'fast-check';
import {
  invocationSchema,
  parseInvocation,
} from '../../apps/server/src/deploy/serving/invocation.ts';
import { parseFilter, parseOrder } from '../../apps/server/src/mlflow/search/grammar.ts';
import { parseRecipe, RecipeError } from '../../libs/analytics/src/recipes/parse.ts';

const numRuns = Number(process.env.FUZZ_RUNS) || 2000;
const options = { numRuns, seed: Number(process.env.FUZZ_SEED) || 1 };
const MODELS = new URL('../stored/1/models/', import.meta.url);

/** Also checks that the inputs get past the first check, and that not all get through. */
async function expectOnlyRefusals<T>(inputs: fc.Arbitrary<T>, parse: (input: T) => unknown) {
  const outcomes = new Set();
  const property = fc.asyncProperty(inputs, async (input) => {
    try {
      await parse(input);
      outcomes.add('taken');
    } catch (error) {
      if (!(
        error instanceof RecipeError || ['BAD_INPUT', 'LIMIT', 'NOT_FOUND'].includes(error.code)
      ))
        throw error;
      outcomes.add('refused');
    }
  });
  await fc.assert(property, options);
  expect(outcomes.size).toBe(2);
}

/** A sound text, with parts cut out and marks put in. */
function spoilt(texts: string[], marks: string[]) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(8),
    fc.oneof(fc.constantFrom(...marks), fc.string({ unit: 'binary', maxLength: 3 })),
    fc.constantFrom(0, 1, 1, 1, 2, 20_000),
  );
  return fc
    .tuple(fc.constantFrom(...texts), fc.array(edit, { maxLength: 4 }))
    .map(([sound, edits]) =>
      edits.reduce((text, [place, cut, mark, times]) => {
        const at = place % (text.length + 1);
        return text.slice(0, at) + mark.repeat(times) + text.slice(at + cut);
      }, sound),
    );
}

test('filters and orders', async () => {
  const marks = [...'\'"`\\.(),-e ', "\\'", "''", ' AND ', ' IN ', '>='];
  const filter = 'metrics.`a b` >= -1.5e3 AND params.x IN (\'a\', "b\\"") AND tags.t IS NOT NULL';
  await expectOnlyRefusals(spoilt([filter, "name ILIKE '%it''s%'"], marks), parseFilter);
  await expectOnlyRefusals(spoilt(['metrics.`a b` DESC'], marks), (text) => parseOrder([text]));
});

test('recipes', () => {
  const recipe = readFileSync(new URL('../../examples/playlists.recipe', import.meta.url), 'utf8');
  return expectOnlyRefusals(
    spoilt([recipe], [...'"\'\\{}[]().,#:\n', '->', '{"a":', '\\u']),
    parseRecipe,
  );
});

test('invocations', () => {
  const cell = fc.jsonValue({ maxDepth: 2 });
  const name = fc.constantFrom('user', 'a', '__proto__', 'length');
  const record = fc.dictionary(name, cell);
  const tensor = fc.oneof(fc.array(cell), fc.array(record), record);
  const split = fc.record({ columns: fc.array(name), data: fc.array(fc.array(cell)) });
  const body = fc.record(
    {
      dataframe_split: split,
      dataframe_records: fc.array(record),
      instances: tensor,
      inputs: tensor,
    },
    { requiredKeys: [] },
  );
  return expectOnlyRefusals(body, (given) =>
    parseInvocation(invocationSchema.parse(JSON.parse(JSON.stringify(given)))).rows(),
  );
});

test('model files, behind a checksum that is made to match', () => {
  const files = Object.fromEntries(
    readdirSync(MODELS).map((name) => [name, readFileSync(new URL(name, MODELS))]),
  );
  const numbers = fc.constantFrom(0, 1, 2, 7, 1000, 2 ** 31, 2 ** 32 - 1);
  const edit = fc.record({
    file: fc.constantFrom(...Object.keys(files)),
    inHeader: fc.boolean(),
    place: fc.nat(),
    value: numbers,
  });
  return expectOnlyRefusals(edit, async ({ file, inHeader, place, value }) => {
    const end = 16 + files[file].readUInt32LE(8);
    let header = files[file].subarray(16, end).toString();
    const tensors = Buffer.from(files[file].subarray(end, -4));
    const found = [...header.matchAll(/(?<=[:,[])\d+(\.\d+)?/g)];
    const { 0: old, index } = found[place % found.length];
    if (inHeader) header = header.slice(0, index) + value + header.slice(index + old.length);
    else tensors.writeUInt32LE(value, place % (tensors.length - 3));
    const bytes = Buffer.concat([
      files[file].subarray(0, 16),
      Buffer.from(header),
      tensors,
      Buffer.alloc(4),
    ]);
    bytes.writeUInt32LE(Buffer.byteLength(header), 8);
    bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
    const model = await loadModel(bytes);
    await model.recommend({ user: 'u1' }).finally(() => model.dispose());
  });
});
