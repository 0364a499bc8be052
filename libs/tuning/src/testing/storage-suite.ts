import { expect, test } from '@jest/globals';
import type { StudyStorage } from '@tunery/contracts';

const complete = (value: number) => ({ state: 'complete' as const, values: [value], reason: null });

/** What every study storage promises. `open` gives the storage of a new study. */
export function storageSuite(open: () => Promise<StudyStorage>) {
  test('numbers trials from 0 without gaps, also when claimed at once', async () => {
    const storage = await open();
    const leases = await Promise.all(Array.from({ length: 12 }, () => storage.claim()));
    const numbers = leases.map(({ trial }) => trial.number).sort((a, b) => a - b);
    expect(numbers).toEqual([...Array(12).keys()]);
    await Promise.all(leases.map((lease) => lease.finish(lease.trial, complete(1))));
    await storage.refresh();
    expect(storage.trials.map(({ number, state }) => [number, state])).toEqual(
      numbers.map((number) => [number, 'complete']),
    );
  });

  test('hands out waiting trials first, oldest first', async () => {
    const storage = await open();
    await storage.enqueue({ x: 1 }, { note: 'a' });
    await storage.enqueue({ x: 2 }, {});
    const leases = [await storage.claim(), await storage.claim(), await storage.claim()];
    expect(leases.map(({ trial }) => trial.params)).toEqual([{ x: 1 }, { x: 2 }, {}]);
    expect(leases[0].trial).toMatchObject({ state: 'running', attributes: { note: 'a' } });
    for (const lease of leases) await lease.release();
  });

  test('keeps all of a trial, with its parameters in order', async () => {
    const storage = await open();
    const lease = await storage.claim();
    const progress = {
      params: { zeta: 0.1 + 0.2, a: 'it\'s \u0007 "text"', none: null },
      distributions: {
        zeta: { type: 'float' as const, low: 0, high: 1 },
        a: { type: 'categorical' as const, choices: ['it\'s \u0007 "text"', true] },
      },
      intermediate: [[0, 1.5] as [number, number], [3, null] as [number, null]],
      rungs: [1.5],
      constraints: { size: -1 },
      metrics: { 'recall@5': 0.25 },
      attributes: { nested: { list: [1, 2] } },
    };
    await lease.update(progress);
    expect(storage.trials[0]).toMatchObject({ ...progress, state: 'running' });
    const record = await lease.finish(progress, complete(-2));
    expect(record).toMatchObject({ ...progress, state: 'complete', values: [-2] });
    expect(record.finishedAt).toBeGreaterThanOrEqual(record.startedAt!);
    expect(Object.keys(storage.trials[0].distributions)).toEqual(['zeta', 'a']);
  });

  test('never changes a finished trial', async () => {
    const storage = await open();
    const lease = await storage.claim();
    await lease.finish(lease.trial, complete(1));
    await expect(lease.finish(lease.trial, complete(2))).rejects.toMatchObject({
      code: 'CONFLICT',
    });
    await storage.refresh();
    expect(storage.trials[0].values).toEqual([1]);
  });

  test('gives a released trial to the next claim, and shuts out its last holder', async () => {
    const storage = await open();
    const first = await storage.claim();
    await first.update({ ...first.trial, params: { x: 3 } });
    await first.release();
    const second = await storage.claim();
    expect(second.trial).toMatchObject({ number: 0, params: { x: 3 } });
    await expect(first.finish(first.trial, complete(1))).rejects.toMatchObject({
      code: 'CONFLICT',
    });
    await second.finish(second.trial, complete(2));
    expect(storage.trials.map(({ values }) => values)).toEqual([[2]]);
  });
}
