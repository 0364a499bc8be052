import type { Distribution, ParamValue } from '@tunery/contracts';

export type Numeric = Exclude<Distribution, { type: 'categorical' }>;

/** The grid's spacing, or 0 for a continuous range. */
export function stepOf(range: Numeric): number {
  return range.step ?? (range.type === 'int' ? 1 : 0);
}

/** How many values there are; Infinity for a continuous range. */
export function sizeOf(distribution: Distribution): number {
  if (distribution.type === 'categorical') return distribution.choices.length;
  const { low, high } = distribution;
  if (low === high) return 1;
  return Math.floor((high - low) / stepOf(distribution) + 1e-9) + 1;
}

export function valueAt(distribution: Distribution, index: number): ParamValue {
  if (distribution.type === 'categorical') return distribution.choices[index]!;
  const value = distribution.low + index * stepOf(distribution);
  // Keeps 3 × 0.1 from becoming 0.30000000000000004.
  return Number.isInteger(value) ? value : Number(value.toPrecision(15));
}

/** The allowed value closest to `value`. */
export function nearest(range: Numeric, value: number): number {
  const step = stepOf(range);
  if (step === 0) return Math.min(Math.max(value, range.low), range.high);
  const index = Math.round((value - range.low) / step);
  return valueAt(range, Math.min(Math.max(index, 0), sizeOf(range) - 1)) as number;
}

export function contains(distribution: Distribution, value: unknown): boolean {
  if (distribution.type === 'categorical') {
    return distribution.choices.includes(value as ParamValue);
  }
  if (typeof value !== 'number') return false;
  return Math.abs(nearest(distribution, value) - value) <= 1e-9 * stepOf(distribution);
}

/** Equal for distributions that allow the same values. */
export function keyOf(distribution: Distribution): string {
  if (distribution.type === 'categorical') return JSON.stringify(distribution.choices);
  const { type, low, high, log } = distribution;
  return `${type} ${low} ${high} ${stepOf(distribution)} ${log ?? false}`;
}

/** Maps a range onto [0, 1], in logs if asked, with half a step of room around a grid. */
export class UnitScale {
  readonly range: Numeric;
  readonly halfStep: number;
  /** The range's length before scaling. */
  readonly width: number;
  private readonly start: number;

  constructor(range: Numeric) {
    this.range = range;
    this.halfStep = stepOf(range) / 2;
    this.start = this.warp(range.low - this.halfStep);
    this.width = this.warp(nearest(range, range.high) + this.halfStep) - this.start;
  }

  private warp(value: number): number {
    return this.range.log ? Math.log(value) : value;
  }

  toUnit(value: number): number {
    return (this.warp(value) - this.start) / this.width;
  }

  fromUnit(unit: number): number {
    const warped = this.start + unit * this.width;
    return nearest(this.range, this.range.log ? Math.exp(warped) : warped);
  }
}

/** The value at quantile `unit` of the uniform distribution. */
export function quantile(distribution: Distribution, unit: number): ParamValue {
  if (distribution.type !== 'categorical') return new UnitScale(distribution).fromUnit(unit);
  return distribution.choices[Math.floor(unit * distribution.choices.length)]!;
}

export function describe(distribution: Distribution): string {
  if (distribution.type === 'categorical') {
    return `one of ${distribution.choices.map((choice) => JSON.stringify(choice)).join(', ')}`;
  }
  const { type, low, high, step } = distribution;
  const kind = type === 'int' ? 'a whole number' : 'a number';
  return `${kind} from ${low} to ${high}${step ? ` in steps of ${step}` : ''}`;
}
