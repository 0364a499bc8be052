import { quantile } from '../distribution.ts';
import { Random } from '../math/random.ts';
import type { Proposer, Sampler, SamplingContext } from './sampler.ts';

function nthPrime(index: number): number {
  const primes: number[] = [];
  for (let n = 2; primes.length <= index; n++) if (primes.every((p) => n % p)) primes.push(n);
  return primes[index]!;
}

/** Halton points with a seeded permutation of each digit (Owen 2017), one base per parameter. */
export class QmcSampler implements Sampler {
  private readonly seed: number;

  constructor(seed: number) {
    this.seed = seed;
  }

  private coordinate(index: number, dimension: number): number {
    const base = nthPrime(dimension);
    const digits = Array.from({ length: base }, (_, digit) => digit);
    const random = new Random(this.seed, dimension, base);
    let unit = 0;
    for (let rest = index, place = 1 / base; place > 1e-14; place /= base) {
      unit += random.shuffled(digits)[rest % base]! * place;
      rest = Math.floor(rest / base);
    }
    return unit;
  }

  begin({ number, history }: SamplingContext): Proposer {
    const names = new Set(history.flatMap((trial) => Object.keys(trial.distributions)));
    const index = history.filter((trial) => trial.number < number).length;
    return (name, distribution) => {
      const dimension = [...names.add(name)].indexOf(name);
      return [quantile(distribution, this.coordinate(index, dimension))];
    };
  }
}
