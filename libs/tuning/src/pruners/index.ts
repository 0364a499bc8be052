import type { PrunerSettings } from '@tunery/contracts';
import { HyperbandPruner } from './hyperband.ts';
import { MedianPruner } from './median.ts';
import type { Pruner } from './pruner.ts';
import { SuccessiveHalvingPruner } from './successive-halving.ts';
import { WilcoxonPruner } from './wilcoxon.ts';

export function createPruner(settings: PrunerSettings, studyName: string): Pruner {
  switch (settings.name) {
    case 'none':
      return { shouldPrune: () => false };
    case 'median':
      return new MedianPruner(settings);
    case 'successive-halving':
      return new SuccessiveHalvingPruner(settings.reductionFactor, settings.minResource);
    case 'hyperband':
      return new HyperbandPruner(settings, studyName);
    case 'wilcoxon':
      return new WilcoxonPruner(settings);
  }
}
