import { expect, test } from '@jest/globals';
import { createStudy } from '@tunery/tuning';
import { hypervolume } from '../../../libs/tuning/src/math/pareto.ts';
import { runPython } from '../../support/python.ts';
import { PROBLEMS, REFERENCES } from './problems.ts';

const SEEDS = 30;
const TRIALS = 60;

async function search(name, sampler) {
  const reference = REFERENCES[name];
  const results = [];
  for (let seed = 0; seed < SEEDS; seed++) {
    const study = createStudy({
      seed,
      sampler,
      direction: (reference ?? [0]).map(() => 'minimize'),
    });
    await study.optimize(PROBLEMS[name], { trials: TRIALS });
    const front = study.paretoFront.map(({ values }) => values);
    const inside = (point) => point.every((value, i) => value < reference[i]);
    results.push(reference ? -hypervolume(front.filter(inside), reference) : study.bestValue);
  }
  return results;
}

test('TPE is not significantly worse than Optuna’s on any problem, though random search is', async () => {
  const results = {};
  for (const name in PROBLEMS) {
    results[name] = { tpe: await search(name, 'tpe'), random: await search(name, 'random') };
  }
  const request = { results, references: REFERENCES, seeds: SEEDS, trials: TRIALS };
  const pValues = await runPython(new URL('optuna_search.py', import.meta.url), request, {
    OPENBLAS_NUM_THREADS: '1',
  });
  const names = Object.keys(PROBLEMS);
  // One-sided Mann-Whitney tests, at 5% across all the problems.
  const worse = (sampler) => names.filter((name) => pValues[name][sampler] < 0.05 / names.length);

  expect(worse('tpe')).toEqual([]);
  expect(worse('random').length).toBeGreaterThanOrEqual(6);
}, 600_000);
