import { expect, test } from '@jest/globals';
import { datasetFromRows } from '@tunery/datasets';
import { holdOut } from './index.ts';
import { randomRows } from './testing/events.ts';

const MAX_GAP = 2;
const MIN_SUPPORT = 0.07;

/** Every pattern of up to three items in a case, as `a b c`. In a rule, the last is the consequent. */
const PATTERNS = {
  rules(events: string[][]): string[] {
    const items = [...new Set(events.flat())];
    const pairs = items.flatMap((a) => items.filter((b) => a < b).map((b) => [a, b]));
    const rules = [...items.map((item) => [item]), ...pairs].flatMap((left) =>
      items.filter((item) => !left.includes(item)).map((item) => [...left, item].join(' ')),
    );
    return [...items, ...rules];
  },
  sequences(events: string[][]): string[] {
    const from = (at: number, room: number): string[] =>
      (room > 0 ? (events[at] ?? []) : []).flatMap((item) => [
        item,
        ...Array.from({ length: MAX_GAP }, (_, gap) => from(at + gap + 1, room - 1))
          .flat()
          .map((rest) => `${item} ${rest}`),
      ]);
    return events.flatMap((_, at) => from(at, 3));
  },
};

test.each([
  ['rules', {}],
  ['sequences', { maxGap: MAX_GAP }],
] as const)(
  'the held-out confidence and lift of %s are those of brute force',
  async (algorithm, own) => {
    // Few items and coarse times, so that patterns recur and some events hold several items.
    const rows = randomRows(3, 900).map(({ user, item, time }) => ({
      user,
      item: `i${Number(item.slice(1)) % 9}`,
      time: time - (time % 30_000),
    }));
    const { train, folds } = await holdOut(await datasetFromRows(rows), {
      split: 'users',
      seed: 2,
    });
    const params = { minSupport: MIN_SUPPORT, minConfidence: 0, maxLength: 3, ...own };
    const { figures } = await folds.start(0, { algorithm, params }).score({ metrics: ['ndcg@5'] });

    const casesOf = (users: string[]) =>
      users.map((user) => {
        const own = rows.filter((row) => row.user === user);
        const events = [...new Set(own.map(({ time }) => time))].map((time) =>
          own.filter((row) => row.time === time).map(({ item }) => item),
        );
        return new Set(PATTERNS[algorithm](events));
      });
    const { codes, names } = train.table.columns().user;
    const seen = new Set(Array.from(codes, (code) => names[code]));
    const trained = casesOf([...seen]);
    const held = casesOf(
      [...new Set(rows.map(({ user }) => user))].filter((user) => !seen.has(user)),
    );
    const count = (cases, pattern) => cases.filter((one) => one.has(pattern)).length;
    const sums = { matches: 0, hits: 0, promised: 0, chance: 0, trainedChance: 0 };
    for (const rule of new Set(trained.flatMap((one) => [...one]))) {
      const [, left, right] = /^(.*) (.*)$/.exec(rule) ?? [];
      if (!left || count(trained, rule) < MIN_SUPPORT * trained.length) continue;
      const matches = count(held, left);
      sums.matches += matches;
      sums.hits += count(held, rule);
      sums.promised += (matches * count(trained, rule)) / count(trained, left);
      sums.chance += (matches * count(held, right)) / held.length;
      sums.trainedChance += (matches * count(trained, right)) / trained.length;
    }
    expect(sums.hits).toBeGreaterThan(100);
    expect(figures).toMatchObject({
      trainConfidence: expect.closeTo(sums.promised / sums.matches, 9),
      heldOutConfidence: expect.closeTo(sums.hits / sums.matches, 9),
      trainLift: expect.closeTo(sums.promised / sums.trainedChance, 9),
      heldOutLift: expect.closeTo(sums.hits / sums.chance, 9),
    });
  },
);
