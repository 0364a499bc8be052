import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { countTrials, LimitError } from '@tunery/contracts';
import fc from 'fast-check';
import { createStudy, TrialPruned } from './index.ts';

const parabola = (trial) => (trial.suggestFloat('x', -10, 10) - 2) ** 2;
const SAMPLERS = ['tpe', 'random', 'qmc', 'grid'] as const;

test.each(['minimize', 'maximize'] as const)(
  'finds the optimum when told to %s',
  async (direction) => {
    const study = createStudy({ direction, seed: 1 });
    await study.optimize((t) => (direction === 'minimize' ? 1 : -1) * parabola(t), { trials: 100 });
    expect(study.trials).toHaveLength(100);
    expect(study.bestParams.x).toBeCloseTo(2, 1);
  },
);

describe.each(SAMPLERS)('the %s sampler', (sampler) => {
  test('repeats itself for one seed only', async () => {
    const run = async (seed) => {
      const study = createStudy({ seed, sampler });
      await study.optimize((t) => parabola(t) + t.suggestInt('n', 1, 99), { trials: 25 });
      return study.trials.map(({ params }) => params);
    };
    expect(await run(3)).toEqual(await run(3));
    expect(await run(3)).not.toEqual(await run(4));
  });

  test('stays inside every kind of range', async () => {
    const bounds = fc.tuple(
      fc.integer({ min: 1, max: 50 }),
      fc.nat(50),
      fc.integer({ min: 1, max: 7 }),
    );
    const property = fc.asyncProperty(bounds, async ([low, span, step]) => {
      const high = low + span;
      const study = createStudy({ seed: low, sampler });
      await study.optimize(
        (t) =>
          t.suggestFloat('plain', low, high) +
          t.suggestFloat('log', low, high, { log: true }) -
          t.suggestFloat('tenths', low, high, { step: 0.1 }) -
          t.suggestInt('stepped', low, high, { step }) +
          t.suggestInt('logInt', low, high, { log: true }),
        { trials: 25 },
      );
      for (const { params, state } of study.trials) {
        expect(state).toBe('complete');
        expect(Math.min(...Object.values(params))).toBeGreaterThanOrEqual(low);
        expect(Math.max(...Object.values(params))).toBeLessThanOrEqual(high);
        expect([(params.stepped - low) % step, params.logInt % 1]).toEqual([0, 0]);
        expect(String(params.tenths)).toMatch(/^\d+(\.\d)?$/);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });

  test.each([1, 4])(
    'runs a conditional space once and stops, %d at a time',
    async (concurrency) => {
      const study = createStudy({ seed: 2, sampler });
      const objective = async (t) => {
        const kind = t.suggestCategorical('kind', ['none', 'one', 'two']);
        if (kind === 'none') return 0;
        const a = t.suggestInt('a', 1, 5);
        const b = kind === 'two' ? t.suggestFloat('b', 0, 1, { step: 0.25 }) : 0;
        await setImmediate();
        return a + b;
      };
      await study.optimize(objective, { trials: 500, concurrency });
      expect(new Set(study.trials.map(({ params }) => JSON.stringify(params))).size).toBe(31);
      expect(study.trials).toHaveLength(31);
      await expect(study.ask()).rejects.toThrow(/Every configuration/);
    },
  );
});

test('repeats can be allowed', async () => {
  const study = createStudy({ repeats: true });
  await study.optimize((t) => t.suggestInt('n', 0, 1), { trials: 9 });
  expect(study.trials).toHaveLength(9);
});

test('the grid spaces a log range evenly in logs', async () => {
  const space = { r: { low: 0.001, high: 1, log: true } };
  const study = createStudy({ sampler: { name: 'grid', points: 4 }, space });
  await study.optimize((t) => t.params.r as number);
  expect(study.trials.map(({ params }) => params.r).sort()).toEqual([0.001, 0.01, 0.1, 1]);
});

test('quasi-random points put one in each cell of a 4 × 9 grid', async () => {
  const study = createStudy({ sampler: 'qmc', seed: 5 });
  const cell = (t) =>
    Math.floor(t.suggestFloat('x', 0, 4)) * 9 + Math.floor(t.suggestFloat('y', 0, 9));
  await study.optimize(cell, { trials: 36 });
  expect(new Set(study.trials.map(({ values }) => values![0])).size).toBe(36);
});

test('a trial that throws or gives no number is recorded, and the study goes on', async () => {
  const study = createStudy();
  const results = [
    new Error('boom'),
    NaN,
    undefined,
    new TrialPruned(),
    new LimitError('big'),
    Infinity,
    1,
  ];
  const objective = ({ number }) => {
    if (results[number] instanceof Error) throw results[number];
    return results[number] as number;
  };
  await study.optimize(objective, { trials: 7 });
  expect(countTrials(study.trials)).toEqual({ complete: 1, pruned: 3, failed: 3 });
  expect(study.trials.slice(0, 2).map(({ reason }) => reason)).toEqual([
    'boom',
    'The objective gave NaN, not a finite number.',
  ]);
});

test('a study whose trials all fail says why', async () => {
  const failing = createStudy().optimize((t) => t.suggestFloat('x', 1, 0), { trials: 3 });
  await expect(failing).rejects.toThrow(/3 of them ended with: Bad search range for "x"/);
});

test('the best trial obeys the constraints, and the search moves to their edge', async () => {
  const study = createStudy({ seed: 1 });
  await study.optimize((t) => {
    const value = parabola(t);
    t.setConstraint('atLeast5', 5 - (t.params.x as number));
    return value;
  });
  expect(study.bestParams.x).toBeGreaterThanOrEqual(5);
  expect(study.bestParams.x).toBeLessThan(5.2);
});

test('two objectives give the known Pareto set', async () => {
  const study = createStudy({ direction: ['minimize', 'maximize'], seed: 1 });
  await study.optimize((t) => [parabola(t), -((t.params.x as number) ** 2)]);
  const xs = study.paretoFront.map(({ params }) => params.x as number);
  expect(xs.length).toBeGreaterThan(25);
  expect(xs.filter((x) => x < 0 || x > 2).length).toBeLessThanOrEqual(2);
});

test('enqueued values come first, once, and must fit the space', async () => {
  const study = createStudy({ space: { x: { low: 0, high: 1 }, y: ['a', 'b'] } });
  await study.enqueue({ x: 0.5 });
  await study.enqueue({ x: 0.5 });
  await expect(study.enqueue({ x: 2 })).rejects.toThrow(/must be a number from 0 to 1/);
  await expect(study.enqueue({ z: 2 })).rejects.toThrow(/Choose from: x, y/);
  await study.optimize(() => 0, { trials: 2 });
  expect(study.trials.map(({ params }) => params.x === 0.5)).toEqual([true, false]);
});

test('a warm start reruns the earlier best, and resamples what no longer fits', async () => {
  const earlier = createStudy({ seed: 1 });
  await earlier.optimize((t) => parabola(t) + t.suggestInt('n', 0, 3), { trials: 40 });
  const study = createStudy();
  await study.warmStart(earlier, 2);
  await study.optimize((t) => parabola(t) + t.suggestInt('n', 10, 13), { trials: 1 });
  expect(study.bestParams.x).toBe(earlier.bestParams.x);
  expect(study.bestParams.n).toBeGreaterThanOrEqual(10);
});

test('patience, stop and a timeout each end a study', async () => {
  const patient = createStudy();
  await patient.optimize(({ number }) => Math.abs(number - 3), { patience: 5 });
  expect(patient.trials).toHaveLength(9);

  const stopped = createStudy();
  await stopped.optimize(parabola, {
    onTrial: ({ number }) => void (number === 2 && stopped.stop()),
  });
  expect(stopped.trials).toHaveLength(3);

  const timed = createStudy({ sampler: 'random' });
  await timed.optimize(parabola, { timeout: 0.05 });
  expect(timed.trials.every(({ state }) => state === 'complete')).toBe(true);
});

test('an aborted trial is put back and runs again with the same values', async () => {
  const study = createStudy();
  const abort = new AbortController();
  const interrupted = (t) => {
    const value = parabola(t);
    if (t.number === 2) abort.abort();
    t.signal.throwIfAborted();
    return value;
  };
  await expect(study.optimize(interrupted, { signal: abort.signal })).rejects.toThrow(/Cancelled/);
  const { params, state } = study.trials[2];
  expect(state).toBe('waiting');
  await study.optimize(parabola, { trials: 1 });
  expect(study.trials[2]).toMatchObject({ params, state: 'complete' });
});

test('the constant liar spreads trials that run at once', async () => {
  const spread = async (constantLiar, seed) => {
    const study = createStudy({ seed, sampler: { name: 'tpe', constantLiar } });
    await study.optimize(parabola, { trials: 15 });
    const xs: number[] = [];
    for (let i = 0; i < 20; i++) xs.push((await study.ask()).suggestFloat('x', -10, 10));
    return Math.max(...xs) - Math.min(...xs);
  };
  let wider = 0;
  for (let seed = 0; seed < 10; seed++)
    wider += +((await spread(true, seed)) > (await spread(false, seed)));
  expect(wider).toBeGreaterThanOrEqual(8);
});
