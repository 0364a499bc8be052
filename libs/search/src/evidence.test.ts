import { expect, test } from '@jest/globals';
import { verdictWords } from '@tunery/contracts';
import { datasetFromRows } from '@tunery/datasets';
import { MemoryStorage, runTrials } from '@tunery/tuning';
import { randomRows } from '../../evaluation/src/testing/events.ts';
import { conclude, cutData, evidenceOf, planStudy, reportPage, Searcher } from './index.ts';

const MARKUP = '<img src=x onerror=alert(1)>';

async function studied(options) {
  const rows = randomRows(1, 3000).map((row) => ({ ...row, label: `${row.label} ${MARKUP}` }));
  const all = await datasetFromRows(rows, { label: 'label' });
  const { plan, settings } = await planStudy(all, { algorithm: 'item-knn', ...options });
  const [data, storage] = [await cutData(plan, settings.seed, all, undefined), new MemoryStorage()];
  const searcher = new Searcher(plan, settings, storage, { trials: 1 });
  const run = async () => searcher.run(await storage.claim(), data);
  await runTrials({ run, isDone: () => false }, { trials: 1 });
  const { report } = await conclude(plan, settings, data, storage.trials, {});
  const result = { ...report, modelUri: '' };
  const study = { plan, seed: settings.seed, result, trial: storage.trials[report.best.trial] };
  return { result, evidence: await evidenceOf(study, all, undefined) };
}

const sum = (values) => values.reduce((a, b) => a + b, 0);

test.each([
  { split: 'kfold' },
  { goal: 'new' },
  { goal: 'any' },
  { split: 'users' },
  { goal: 'cart' },
])("the groups hold the hits that the study's own test counted, under %j", async (options) => {
  const { result, evidence } = await studied(options);
  const hits = result.test['precision@10'] * 10 * result.counts.users;
  const returning = evidence.users.filter(({ name }) => !name.startsWith('New'));
  expect(sum(returning.map(({ taken }) => taken))).toBe(result.counts.testPairs);
  // A cart is asked as a request would be, without the times of its items.
  const found = sum(returning.map(({ taken, winner }) => taken * winner));
  expect(Math.abs(found - hits)).toBeLessThan(options.goal === 'cart' ? 0.1 * hits : 1e-3);
  const total = (groups) => sum(groups.map(({ taken, winner }) => taken * winner));
  expect(total(evidence.items)).toBeCloseTo(total(evidence.users), 3);
  const folds = evidence.windows.slice(0, -1).map(({ winner }) => winner);
  expect(sum(folds) / folds.length).toBeCloseTo(result.best.score, 4);
});

test.each([{ goal: 'next' }, { split: 'items' }])(
  "the report has the verdict and examples, and users' text stays text, under %j",
  async (options) => {
    const { result, evidence } = await studied(options);
    expect(evidence.examples[0].recommended.some(({ hit }) => hit)).toBe(true);
    const page = reportPage(MARKUP, result, evidence);
    expect(page).toContain(verdictWords('', result).headline);
    expect(page).toContain('&#60;img src=x');
    expect(page).not.toMatch(/<img|<script|https?:/);
  },
);

test('a winner that lost is not to be promoted', async () => {
  const { result } = await studied({ split: 'kfold' });
  const model = { name: "o'shop", version: '2' };
  const next = (verdict) => verdictWords('s', { ...result, model, verdict }).next.command;
  expect(next('better')).toBe("tunery models promote 'o'\\''shop' 2");
  expect(next('worse')).toMatch(/^tunery studies resume s/);
});
