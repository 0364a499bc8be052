import type { ParamValue, TrialRecord } from '@tunery/contracts';
import type { Random } from '../../math/random.ts';
import type { Column } from './column.ts';
import type { Kernels } from './kernels.ts';

/** As in Optuna: this many of the latest trials have full weight, and older ones less. */
const RECENT = 25;

/** The newest 25 observations and the prior weigh 1; older ones fade toward 1/n. */
function mixtureWeights(n: number, fade: boolean): Float64Array {
  const weights = new Float64Array(n + 1).fill(1);
  const old = fade ? n - RECENT : 0;
  for (let k = 0; k < old; k++) weights[k] = 1 / n + ((1 - 1 / n) * k) / Math.max(old - 1, 1);
  let total = 0;
  for (let k = 0; k <= n; k++) total += weights[k]!;
  for (let k = 0; k <= n; k++) weights[k]! /= total;
  return weights;
}

/** A mixture with one component per trial: the product of that trial's kernels. */
export class ParzenEstimator {
  private readonly kernels: Kernels[];
  private readonly weights: Float64Array;
  private readonly constants: Float64Array;
  private readonly sums: Float64Array;

  constructor(columns: readonly Column[], trials: readonly TrialRecord[], fade = true) {
    const observed = trials.filter((trial) => {
      for (const column of columns) if (Number.isNaN(column.centreOf(trial))) return false;
      return true;
    });
    this.kernels = columns.map((column) => column.kernels(observed));
    this.weights = mixtureWeights(observed.length, fade);
    this.constants = this.weights.map(Math.log);
    for (const kernels of this.kernels) kernels.addLogConstant(this.constants);
    this.sums = new Float64Array(this.weights.length);
  }

  draw(random: Random): ParamValue[] {
    const component = random.weighted(this.weights);
    return this.kernels.map((kernels) => kernels.draw(component, random));
  }

  logDensity(point: readonly ParamValue[]): number {
    const { sums } = this;
    sums.set(this.constants);
    this.kernels.forEach((kernels, i) => kernels.addLogDensity(point[i]!, sums));
    let peak = -Infinity;
    for (let k = 0; k < sums.length; k++) if (sums[k]! > peak) peak = sums[k]!;
    let total = 0;
    // Terms 36 below the peak are lost to rounding anyway.
    for (let k = 0; k < sums.length; k++)
      if (sums[k]! > peak - 36) total += Math.exp(sums[k]! - peak);
    return peak + Math.log(total);
  }
}
