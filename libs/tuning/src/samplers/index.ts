import type { SamplerSettings } from '@tunery/contracts';
import { GridSampler } from './grid.ts';
import { QmcSampler } from './qmc.ts';
import { RandomSampler } from './random.ts';
import type { Sampler } from './sampler.ts';
import { TpeSampler } from './tpe/sampler.ts';

export function createSampler(settings: SamplerSettings, seed: number): Sampler {
  switch (settings.name) {
    case 'tpe':
      return new TpeSampler(settings);
    case 'random':
      return new RandomSampler();
    case 'qmc':
      return new QmcSampler(seed);
    case 'grid':
      return new GridSampler(settings.points);
  }
}
