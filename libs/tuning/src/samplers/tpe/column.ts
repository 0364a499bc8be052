import type { Distribution, TrialRecord } from '@tunery/contracts';
import { contains, UnitScale } from '../../distribution.ts';
import { CategoricalKernels, ContinuousKernels, GridKernels, type Kernels } from './kernels.ts';

const UNREAD = -1;

/** One parameter across a study's trials, as kernel centres. A finished trial is read once. */
export class Column {
  readonly name: string;
  readonly distribution: Distribution;
  private readonly scale: UnitScale | undefined;
  private centres = new Float64Array(0);

  constructor(name: string, distribution: Distribution) {
    this.name = name;
    this.distribution = distribution;
    this.scale = distribution.type === 'categorical' ? undefined : new UnitScale(distribution);
  }

  /** NaN when the trial lacks the parameter, or had it outside this distribution. */
  centreOf(trial: TrialRecord): number {
    const known = trial.number < this.centres.length ? this.centres[trial.number]! : UNREAD;
    return known === UNREAD ? this.read(trial) : known;
  }

  private read(trial: TrialRecord): number {
    const { distribution } = this;
    const value = trial.params[this.name]!;
    let centre = NaN;
    if (contains(distribution, value)) {
      centre =
        distribution.type === 'categorical'
          ? distribution.choices.indexOf(value)
          : this.scale!.toUnit(value as number);
    }
    if (trial.state === 'running') return centre;
    if (trial.number >= this.centres.length) {
      const grown = new Float64Array(2 * trial.number + 64).fill(UNREAD);
      grown.set(this.centres);
      this.centres = grown;
    }
    return (this.centres[trial.number] = centre);
  }

  kernels(trials: readonly TrialRecord[]): Kernels {
    const centres = new Float64Array(trials.length + 1);
    for (let k = 0; k < trials.length; k++) centres[k] = this.centreOf(trials[k]!);
    if (this.distribution.type === 'categorical') {
      return new CategoricalKernels(this.distribution.choices, centres);
    }
    const scale = this.scale!;
    return new (scale.halfStep > 0 ? GridKernels : ContinuousKernels)(scale, centres);
  }
}
