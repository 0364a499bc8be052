import { quantile } from '../distribution.ts';
import type { Proposer, Sampler, SamplingContext } from './sampler.ts';

export class RandomSampler implements Sampler {
  begin({ random }: SamplingContext): Proposer {
    return (_name, distribution) => [quantile(distribution, random.uniform())];
  }
}
