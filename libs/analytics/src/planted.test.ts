// Every generated dataset gives up what was planted in it. The shop's is with the reports' tests.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mine } from '@tunery/algorithms';
import { generateDataset, readDataset } from '@tunery/datasets';
import { analyze } from './index.ts';

const folder = mkdtempSync(join(tmpdir(), 'tunery-planted-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function generate(kind, options = {}) {
  const path = join(folder, `${kind}.csv`);
  const { planted } = await generateDataset(kind, path, { seed: 3, ...options });
  return { ...planted, data: await readDataset(path), text: readFileSync(path, 'utf8') };
}
const sorted = (sets) => sets.map((set) => set.toSorted().join()).sort();
const found = async (...args) => (await mine(...args)).toArray();

test('rules', async () => {
  const { data, rules } = await generate('rules');
  const mined = await found(data, 'rules', { minSupport: 0.05, minConfidence: 0.6 });
  for (const { antecedent, consequent, confidence } of rules) {
    const rule = mined.find(
      (own) => `${own.antecedent.toSorted()}>${own.consequent}` === `${antecedent}>${consequent}`,
    );
    expect(rule.confidence).toBeCloseTo(confidence, 1);
  }
});

test('playlists', async () => {
  const { data, genres, bridge } = await generate('playlists');
  const communities = (options) => found(data, 'communities', { minConfidence: 0, ...options });
  expect(sorted((await communities({ excludes: bridge })).map(({ items }) => items))).toEqual(
    sorted(Object.values(genres)),
  );
  expect(await communities({})).toHaveLength(1);
});

test('genes', async () => {
  const { data, together, exclusive } = await generate('genes');
  const sets = await found(data, 'itemsets', { minSupport: 0.12, kind: 'maximal', minLength: 2 });
  expect(sorted(sets.map(({ items }) => items))).toEqual(sorted(together));
  const [worst] = await (await analyze(data, 'substitutes')).toArray(1);
  expect([worst.item, worst.partner].sort()).toEqual(exclusive);
});

test('corpus', async () => {
  const { data, phrases } = await generate('corpus');
  const options = { events: 'row', gapInSteps: true, maxGap: 1, minSupport: 0.1, minLength: 2 };
  const runs = (await found(data, 'sequences', options)).map(({ sequence }) => sequence.join(' '));
  expect(runs.sort()).toEqual(
    [...phrases.map((words) => words.join(' ')), 'new york', 'york city'].sort(),
  );
});

test('bubbles', async () => {
  const { data, sinks, bridge, minConfidence } = await generate('bubbles');
  const communities = await found(data, 'communities', { minConfidence });
  const those = (sink) =>
    sorted(communities.filter((own) => own.sink === sink).map(({ items }) => items));
  expect([those(true), those(false)]).toEqual([sorted(sinks), sorted([bridge])]);
});

test('components', async () => {
  const { data, components } = await generate('components');
  const communities = await found(data, 'communities', { minConfidence: 0 });
  expect(sorted(communities.map(({ items }) => items))).toEqual(sorted(components));
});

test('power-law', async () => {
  const { data, text, itemExponent } = await generate('power-law', { size: 50_000 });
  const ranks = text.split('\n').map((line) => Number(line.split(',')[1]));
  const decade = (from) => ranks.filter((rank) => rank >= from && rank < 10 * from).length;
  expect(data.rows).toBe(50_000);
  expect(1 - Math.log10(decade(100) / decade(10))).toBeCloseTo(itemExponent, 1);
});

test('a seed decides the rows', async () => {
  const text = async (seed) => (await generate('rules', { seed, size: 50 })).text;
  expect(await text(1)).toBe(await text(1));
  expect(await text(1)).not.toBe(await text(2));
  await expect(generate('zoo')).rejects.toThrow(/no generated dataset "zoo"/);
});
