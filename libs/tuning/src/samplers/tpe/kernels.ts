import type { ParamValue } from '@tunery/contracts';
import type { UnitScale } from '../../distribution.ts';
import { LOG_SQRT_2PI, logNormalMass } from '../../math/normal.ts';
import type { Random } from '../../math/random.ts';

/** One parameter's kernels: one per observation, then the prior. */
export interface Kernels {
  draw(component: number, random: Random): ParamValue;
  /** Adds the part of each kernel's log density that does not depend on the value. */
  addLogConstant(sums: Float64Array): void;
  /** Adds the rest of each kernel's log density at `value`. */
  addLogDensity(value: ParamValue, sums: Float64Array): void;
}

/**
 * Each point's wider gap to its sorted neighbours, but at least 1/min(100, n + 2). Points in one
 * bucket of that width are closer than the floor, so only gaps between buckets count: no sort.
 */
function bandwidths(means: Float64Array, n: number): Float64Array {
  const buckets = Math.min(100, n + 2);
  const sigmas = new Float64Array(n + 1).fill(1 / buckets);
  sigmas[n] = 1;
  if (n === 1) sigmas[0] = Math.max(means[0]!, 1 - means[0]!);
  const first = new Int32Array(buckets).fill(-1);
  const last = new Int32Array(buckets).fill(-1);
  for (let i = 0; i < n; i++) {
    const mean = means[i]!;
    const bucket = Math.min((mean * buckets) | 0, buckets - 1);
    if (first[bucket]! < 0 || mean < means[first[bucket]!]!) first[bucket] = i;
    if (last[bucket]! < 0 || mean >= means[last[bucket]!]!) last[bucket] = i;
  }
  for (let bucket = 0, left = -1; bucket < buckets; bucket++) {
    const right = first[bucket]!;
    if (right < 0) continue;
    if (left >= 0) {
      const gap = means[right]! - means[left]!;
      sigmas[left] = Math.max(sigmas[left]!, gap);
      sigmas[right] = Math.max(sigmas[right]!, gap);
    }
    left = last[bucket]!;
  }
  return sigmas;
}

/** Normals truncated to a continuous range, on the unit scale. */
export class ContinuousKernels implements Kernels {
  protected readonly scale: UnitScale;
  protected readonly means: Float64Array;
  protected readonly precisions: Float64Array;

  /** `means` holds the observations and one spare slot, for the prior. */
  constructor(scale: UnitScale, means: Float64Array) {
    const n = means.length - 1;
    means[n] = 0.5;
    this.scale = scale;
    this.means = means;
    this.precisions = bandwidths(means, n);
    for (let k = 0; k <= n; k++) this.precisions[k] = 1 / this.precisions[k]!;
  }

  draw(component: number, random: Random): number {
    // The mean is inside and σ at most the width, so a third of draws or more are accepted.
    for (;;) {
      const unit = this.means[component]! + random.normal() / this.precisions[component]!;
      if (unit >= 0 && unit <= 1) return this.scale.fromUnit(unit);
    }
  }

  protected logMass(k: number, from: number, to: number): number {
    const mean = this.means[k]!;
    const precision = this.precisions[k]!;
    return logNormalMass((from - mean) * precision, (to - mean) * precision);
  }

  addLogConstant(sums: Float64Array): void {
    let precision = 0;
    let logPeak = 0;
    for (let k = 0; k < sums.length; k++) {
      // Most kernels sit at the floor and share this logarithm.
      if (precision !== this.precisions[k]) {
        precision = this.precisions[k]!;
        logPeak = Math.log(precision / this.scale.width) - LOG_SQRT_2PI;
      }
      sums[k]! += logPeak - this.logMass(k, 0, 1);
    }
  }

  addLogDensity(value: ParamValue, sums: Float64Array): void {
    const { means, precisions } = this;
    const unit = this.scale.toUnit(value as number);
    for (let k = 0; k < sums.length; k++) {
      const z = (unit - means[k]!) * precisions[k]!;
      sums[k]! -= 0.5 * z * z;
    }
  }
}

/** The same normals on a grid: a value's likelihood is the mass of its cell. */
export class GridKernels extends ContinuousKernels {
  /** Many kernels coincide on a grid. These are the distinct ones, and which each kernel is. */
  private readonly distinct: number[] = [];
  private readonly shapes: Int32Array;
  private readonly cells = new Map<ParamValue, number[]>();

  constructor(scale: UnitScale, means: Float64Array) {
    super(scale, means);
    const { distinct, precisions } = this;
    const latest = new Map<number, number>();
    this.shapes = new Int32Array(means.length);
    for (let k = 0; k < means.length; k++) {
      // A whole key is much quicker to look up; a clash only costs a repeated shape.
      const key = (means[k]! * 2 ** 29) | 0;
      let shape = latest.get(key);
      const twin = shape === undefined ? k : distinct[shape]!;
      if (shape === undefined || means[twin] !== means[k] || precisions[twin] !== precisions[k]) {
        latest.set(key, (shape = distinct.push(k) - 1));
      }
      this.shapes[k] = shape;
    }
  }

  private add(byShape: number[], sums: Float64Array): void {
    const { shapes } = this;
    for (let k = 0; k < shapes.length; k++) sums[k]! += byShape[shapes[k]!]!;
  }

  override addLogConstant(sums: Float64Array): void {
    this.add(
      this.distinct.map((k) => -this.logMass(k, 0, 1)),
      sums,
    );
  }

  override addLogDensity(value: ParamValue, sums: Float64Array): void {
    if (!this.cells.has(value)) {
      const { scale } = this;
      const from = scale.toUnit((value as number) - scale.halfStep);
      const to = scale.toUnit((value as number) + scale.halfStep);
      this.cells.set(
        value,
        this.distinct.map((k) => this.logMass(k, from, to)),
      );
    }
    this.add(this.cells.get(value)!, sums);
  }
}

/** Of m observations and C choices, each gives its own choice m + 2 shares and the others one. */
export class CategoricalKernels implements Kernels {
  private readonly choices: readonly ParamValue[];
  private readonly indices: Float64Array;
  private readonly prior: number;

  constructor(choices: readonly ParamValue[], indices: Float64Array) {
    this.choices = choices;
    this.indices = indices;
    this.prior = indices.length - 1;
  }

  draw(component: number, random: Random): ParamValue {
    const extra = component === this.prior ? 0 : this.prior + 1;
    const share = random.below(this.choices.length + extra);
    return this.choices[share < this.choices.length ? share : this.indices[component]!]!;
  }

  addLogConstant(sums: Float64Array): void {
    const logShares = Math.log(this.prior + 1 + this.choices.length);
    for (let k = 0; k < this.prior; k++) sums[k]! -= logShares;
    sums[this.prior]! -= Math.log(this.choices.length);
  }

  addLogDensity(value: ParamValue, sums: Float64Array): void {
    const index = this.choices.indexOf(value);
    const logOwn = Math.log(this.prior + 2);
    const { indices, prior } = this;
    for (let k = 0; k < prior; k++) sums[k]! += Number(indices[k] === index) * logOwn;
  }
}
