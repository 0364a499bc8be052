import type { Direction, Distribution, ParamValue, TrialRecord } from '@tunery/contracts';
import { keyOf, nearest, type Numeric, sizeOf } from './distribution.ts';
import { logNormalMass } from './math/normal.ts';
import { bestByFronts } from './math/pareto.ts';
import { lossesOf } from './ranking.ts';

const GRID = 50;
const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

function gridCounts(range: Numeric, values: number[]): number[] {
  const size = sizeOf(range);
  const logInt = range.type === 'int' && range.log;
  const cells = Math.min(GRID, logInt ? Math.ceil(Math.log2(size)) + 1 : size);
  const warp = range.log ? Math.log : Number;
  const width = (warp(nearest(range, range.high)) - warp(range.low)) / (cells - 1);
  const counts = Array.from({ length: cells }, () => 0);
  for (const value of values) {
    const cell = Math.ceil((warp(value) - warp(range.low)) / width - 0.5);
    counts[Math.min(Math.max(cell, 0), cells - 1)]!++;
  }
  return counts;
}

/** Scott's rule, from the lesser of the deviation and the scaled interquartile range. */
function scottBandwidth(counts: number[]): number {
  const cells = counts.flatMap((count, cell) => Array.from({ length: count }, () => cell));
  const n = cells.length;
  const centre = sum(cells) / n;
  const deviation = Math.sqrt(sum(cells.map((cell) => (cell - centre) ** 2)) / Math.max(n - 1, 1));
  const spread = cells[Math.floor((3 * n) / 4)]! - cells[Math.max(Math.floor(n / 4) - 1, 0)]!;
  return Math.max(1.059 * Math.min(spread / 1.34, deviation) * n ** -0.2, 0.5 / 1.64);
}

/** A smoothed histogram, with a flat prior that weighs as much as one trial. */
function density(distribution: Distribution, values: ParamValue[]): number[] {
  const n = values.length;
  if (distribution.type === 'categorical') {
    const { choices } = distribution;
    const counts = choices.map((choice) => values.filter((value) => value === choice).length);
    const smoothing = 1 / (counts.filter(Boolean).length + 1);
    const total = 1 + smoothing * choices.length;
    return counts.map((count) => ((count + n * smoothing) / total + 1 / choices.length) / (n + 1));
  }
  const counts = gridCounts(distribution, values as number[]);
  const sigma = scottBandwidth(counts);
  const mass = (cell: number, centre: number, width: number): number => {
    const z = (edge: number): number => (edge - 0.5 - centre) / width;
    return Math.exp(logNormalMass(z(cell), z(cell + 1)) - logNormalMass(z(0), z(counts.length)));
  };
  return counts.map((_, cell) => {
    const observed = counts.map((count, centre) => count && count * mass(cell, centre, sigma));
    return (sum(observed) + mass(cell, (counts.length - 1) / 2, counts.length)) / (n + 1);
  });
}

function bestTenth(trials: TrialRecord[], directions: readonly Direction[]): TrialRecord[] {
  const count = Math.ceil(0.1 * trials.length);
  const losses = (trial: TrialRecord): number[] => lossesOf(trial, directions);
  if (directions.length > 1) return bestByFronts(trials, losses, count);
  const cutoff = trials.map((trial) => losses(trial)[0]!).sort((a, b) => a - b)[count - 1]!;
  return trials.filter((trial) => losses(trial)[0]! <= cutoff);
}

/**
 * PED-ANOVA (Watanabe et al. 2023): how differently each parameter is spread among the best tenth
 * of the scored trials than among all. The shares sum to 1, largest first.
 */
export function parameterImportance(
  history: readonly TrialRecord[],
  directions: readonly Direction[],
): Record<string, number> {
  const trials = history.filter(({ values }) => values !== null);
  const best = new Set(bestTenth(trials, directions));
  const names = new Set(trials.flatMap(({ distributions }) => Object.keys(distributions)));
  const scores = [...names].map((name): [string, number] => {
    // A conditional parameter is scored apart under each range it has had.
    const regimes = new Map<string, TrialRecord[]>();
    for (const trial of trials.filter(({ distributions }) => Object.hasOwn(distributions, name))) {
      const key = keyOf(trial.distributions[name]!);
      if (!regimes.has(key)) regimes.set(key, []);
      regimes.get(key)!.push(trial);
    }
    const parts = [...regimes.values()].map((all) => {
      const distribution = all[0]!.distributions[name]!;
      const top = all.filter((trial) => best.has(trial));
      if (all.length < 2 || top.length === 0 || sizeOf(distribution) === 1) return 0;
      const [p, q] = [top, all].map((part) => {
        const values = part.map(({ params }) => params[name]!);
        return density(distribution, values).map((value) => value + 1e-12);
      });
      const divergence = sum(q!.map((base, cell) => base * (p![cell]! / base - 1) ** 2));
      return (divergence * top.length ** 2) / all.length;
    });
    return [name, sum(parts)];
  });
  const total = sum(scores.map(([, score]) => score));
  return Object.fromEntries(
    scores
      .sort((a, b) => b[1] - a[1])
      .map(([name, score]) => [name, total > 0 ? score / total : 1 / names.size]),
  );
}
