import type { Distribution } from '@tunery/contracts';
import { nearest, quantile, stepOf } from '../distribution.ts';
import type { Proposer, Sampler, SamplingContext } from './sampler.ts';

/** Visits a grid in shuffled order, so that a study cut short has still seen all parts of it. */
export class GridSampler implements Sampler {
  private readonly points: number;

  constructor(points: number) {
    this.points = points;
  }

  narrow(distribution: Distribution): Distribution {
    if (distribution.type === 'categorical') return distribution;
    const { low, high, log } = distribution;
    if (stepOf(distribution) > 0 && !log) return distribution;
    const values = Array.from({ length: this.points }, (_, i) => {
      const share = i / (this.points - 1);
      const value = log ? low * (high / low) ** share : low + (high - low) * share;
      return nearest(distribution, Number(value.toPrecision(12)));
    });
    return { type: 'categorical', choices: [...new Set(values)] };
  }

  begin({ random }: SamplingContext): Proposer {
    return (_name, distribution) => [quantile(this.narrow(distribution), random.uniform())];
  }
}
