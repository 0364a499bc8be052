import { InputError } from '@tunery/contracts';
import type { Descriptor } from '../descriptor.ts';
import { als, eals } from './als.ts';
import { composites } from './composite.ts';
import { ease } from './ease.ts';
import { content } from './content.ts';
import { bpr, fm, lightgcn, nmf, svd } from './factors.ts';
import { MINERS } from './miners.ts';
import { graphWalk, itemKnn, rp3beta, userKnn } from './neighbours.ts';
import { popularity } from './popularity.ts';
import { bert4rec, fpmc, item2vec, sasrec } from './sequential.ts';

/** The dependable ones come first: `auto` tries them in this order. */
const CATALOGUE: Descriptor[] = [
  popularity,
  ease,
  als,
  itemKnn,
  rp3beta,
  userKnn,
  eals,
  graphWalk,
  bpr,
  svd,
  nmf,
  lightgcn,
  fm,
  fpmc,
  sasrec,
  bert4rec,
  item2vec,
  content,
  ...MINERS,
  ...composites(getAlgorithm),
];

export function listAlgorithms(): Descriptor[] {
  return [...CATALOGUE];
}

export function getAlgorithm(name: string): Descriptor {
  const found = CATALOGUE.find((descriptor) => descriptor.name === name);
  if (found) return found;
  const names = CATALOGUE.map((descriptor) => descriptor.name).join(', ');
  throw new InputError(`There is no algorithm named "${name}". Choose from: ${names}.`);
}

/** The split and metric that these algorithms are scored by unless the caller names others. */
export function usualScoring(names: string[]): {
  split?: 'baskets' | 'leave-last-out';
  metric: string;
} {
  const own = names.map((name) => CATALOGUE.find((known) => known.name === name)?.scoring);
  const shared = <Key extends 'split' | 'metric'>(key: Key) =>
    own.every((scoring) => scoring?.[key] === own[0]?.[key]) ? own[0]?.[key] : undefined;
  return { split: shared('split'), metric: shared('metric') ?? 'ndcg@10' };
}
