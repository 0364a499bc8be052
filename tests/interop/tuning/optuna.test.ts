import { expect, test } from '@jest/globals';
import { createStudy, TrialPruned } from '@tunery/tuning';
import { quantile } from '../../../libs/tuning/src/distribution.ts';
import { Random } from '../../../libs/tuning/src/math/random.ts';
import { Column } from '../../../libs/tuning/src/samplers/tpe/column.ts';
import { ParzenEstimator } from '../../../libs/tuning/src/samplers/tpe/parzen.ts';
import { splitTrials } from '../../../libs/tuning/src/samplers/tpe/split.ts';
import { runPython } from '../../support/python.ts';

const oracle = (ask, cases) =>
  runPython(new URL('optuna_oracle.py', import.meta.url), { ask, cases });

const RANGES = {
  kind: { type: 'categorical', choices: ['a', 'b', 'c'] },
  plain: { type: 'float', low: -3, high: 7 },
  log: { type: 'float', low: 1e-4, high: 10, log: true },
  quarters: { type: 'float', low: 0, high: 5, step: 0.25 },
  whole: { type: 'int', low: 2, high: 302, step: 3 },
  logWhole: { type: 'int', low: 1, high: 512, log: true },
};
const SPACE = { ...RANGES, onlyA: { type: 'float', low: 0, high: 1, when: { kind: ['a'] } } };

/** A TPE history; an untidy one also has pruned, infeasible and running trials. */
async function history(size, directions, untidy) {
  const random = new Random(size, directions.length);
  const study = createStudy({ seed: size, direction: directions, space: SPACE });
  for (let i = 0; i < size; i++) {
    const trial = await study.ask();
    const { plain, log, kind, onlyA = 0.2 } = trial.params;
    const loss = (plain - 1) ** 2 + Math.abs(Math.log(log)) + +(kind === 'b') + 5 * onlyA;
    const fate = untidy ? random.uniform() : 1;
    if (untidy) trial.setConstraint('c', random.uniform() - 0.7);
    if (fate < 0.05) continue;
    if (fate < untidy && directions.length === 1) {
      for (let step = random.below(4); step > 0; step--) {
        trial.report(random.below(9) ? random.normal() : NaN, step);
      }
      await study.tell(trial, new TrialPruned());
    } else
      await study.tell(
        trial,
        directions.map((_, k) => (k ? random.normal() : loss)),
      );
  }
  return { directions, trials: study.trials, study };
}

test('the split and both densities equal Optuna’s', async () => {
  const random = new Random(1);
  const histories = [
    ...[1, 2, 3, 12, 26, 27, 29, 300].map((size) => history(size, ['minimize'], 0)),
    history(60, ['maximize'], 0.5),
    history(70, ['maximize'], 0.97),
    history(80, ['minimize'], 0.97),
    history(150, ['minimize', 'maximize'], 0.5),
    history(90, ['minimize', 'maximize', 'minimize'], 0),
  ];
  const spaces = [
    RANGES,
    { onlyA: { type: 'float', low: 0, high: 1 } },
    { logWhole: RANGES.logWhole },
  ];
  const cases = (await Promise.all(histories)).flatMap(({ directions, trials }) =>
    spaces.map((space) => {
      const point = () => Object.values(space).map((range) => quantile(range, random.uniform()));
      return { directions, trials, space, points: Array.from({ length: 12 }, point) };
    }),
  );
  const expected = await oracle('densities', cases);
  for (const [i, { directions, trials, space, points }] of cases.entries()) {
    const { good, bad } = splitTrials(trials, directions);
    expect(good.map(({ number }) => number)).toEqual(expected[i].good);
    const columns = Object.entries(space).map(([name, range]) => new Column(name, range));
    const l = new ParzenEstimator(columns, good, directions.length === 1);
    const g = new ParzenEstimator(columns, bad);
    for (const [k, point] of points.entries()) {
      expect(l.logDensity(point)).toBeCloseTo(expected[i].l[k], 8);
      expect(g.logDensity(point)).toBeCloseTo(expected[i].g[k], 8);
    }
  }
});

test('pruners stop the same trials at the same steps as Optuna’s', async () => {
  const pruners = [
    ['median', 'MedianPruner', {}],
    [
      { name: 'median', startupTrials: 2, warmupSteps: 3 },
      'MedianPruner',
      { n_startup_trials: 2, n_warmup_steps: 3 },
    ],
    ['successive-halving', 'SuccessiveHalvingPruner', {}],
    [
      { name: 'successive-halving', minResource: 2, reductionFactor: 2 },
      'SuccessiveHalvingPruner',
      { min_resource: 2, reduction_factor: 2 },
    ],
    ['hyperband', 'HyperbandPruner', {}],
    [
      { name: 'hyperband', minResource: 2, maxResource: 20 },
      'HyperbandPruner',
      { min_resource: 2, max_resource: 20 },
    ],
    ['wilcoxon', 'WilcoxonPruner', {}],
  ];
  const random = new Random(2);
  const cases = pruners.flatMap(([ours, pruner, options]) =>
    ['minimize', 'maximize'].map((direction) => {
      const curves = Array.from({ length: 40 }, (_, number) => {
        const level = 2 * random.normal();
        return Array.from({ length: 20 }, (_, step) => {
          if (number % 10 === 9 && step === 4) return null;
          // Rounding makes ties, which SciPy is slow to test among fewer than 14 pairs.
          const grain = ours === 'wilcoxon' && step < 13 ? 2 ** 30 : 2;
          return Math.round(grain * (level + 2 * random.normal())) / grain;
        });
      });
      return { ours, pruner, options, direction, curves };
    }),
  );
  const expected = await oracle('pruning', cases);
  for (const [i, { ours, direction, curves }] of cases.entries()) {
    const study = createStudy({ direction, pruner: ours });
    const objective = (trial) => {
      for (const [step, value] of curves[trial.number].entries()) {
        trial.report(value ?? NaN, step);
        if (trial.shouldPrune()) throw new TrialPruned();
      }
      return curves[trial.number].reduce((a, b) => a + b);
    };
    await study.optimize(objective, { trials: curves.length });
    const outcomes = study.trials.map(({ state, intermediate }) => [state, intermediate.length]);
    expect({ ours, outcomes }).toEqual({ ours, outcomes: expected[i] });
    expect(outcomes.filter(([state]) => state === 'pruned').length).toBeGreaterThan(5);
  }
});

test('importance equals Optuna’s PED-ANOVA', async () => {
  const cases = await Promise.all([
    history(15, ['minimize'], 0),
    history(200, ['minimize'], 0),
    history(100, ['maximize'], 0),
    history(100, ['minimize', 'maximize'], 0),
  ]);
  const expected = await oracle(
    'importance',
    cases.map(({ directions, trials }) => ({ directions, trials })),
  );
  for (const [i, { study }] of cases.entries()) {
    const ours = study.importance();
    expect(Object.keys(ours).sort()).toEqual(Object.keys(expected[i]).sort());
    for (const name in ours) expect(ours[name]).toBeCloseTo(expected[i][name], 8);
  }
});
