import { InputError } from '@tunery/contracts';
import type { Descriptor, Scoring } from '../descriptor.ts';
import { withTime } from '../timing.ts';
import { als, eals } from './als.ts';
import { composites } from './composite.ts';
import { ease, sparseEase } from './ease.ts';
import { content } from './content.ts';
import { bpr, fm, lightgcn, nmf, svd } from './factors.ts';
import { graphFilter } from './graph-filter.ts';
import { MINERS } from './miners.ts';
import { graphWalk, itemKnn, rp3beta, sessionKnn, userKnn } from './neighbours.ts';
import { popularity } from './popularity.ts';
import { repurchase, tifuKnn } from './repeats.ts';
import { bert4rec, fpmc, item2vec, sasrec } from './sequential.ts';

/** The dependable ones come first: `auto` tries them in this order. */
const CATALOGUE: Descriptor[] = [
  popularity,
  ease,
  als,
  repurchase,
  itemKnn,
  sessionKnn,
  rp3beta,
  tifuKnn,
  userKnn,
  graphFilter,
  sparseEase,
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
].map(withTime);

export function listAlgorithms(): Descriptor[] {
  return [...CATALOGUE];
}

export function getAlgorithm(name: string): Descriptor {
  const found = CATALOGUE.find((descriptor) => descriptor.name === name);
  if (found) return found;
  const names = CATALOGUE.map((descriptor) => descriptor.name).join(', ');
  throw new InputError(`There is no algorithm named "${name}". Choose from: ${names}.`);
}

/** What all these algorithms are scored by unless the caller says otherwise. */
export function usualScoring(names: string[]): Scoring & { metric: string } {
  const own = names.map((name) => CATALOGUE.find((known) => known.name === name)?.scoring);
  const shared = <Key extends keyof Scoring>(key: Key): Scoring[Key] =>
    own.every((scoring) => scoring?.[key] === own[0]?.[key]) ? own[0]?.[key] : undefined;
  return { goal: shared('goal'), split: shared('split'), metric: shared('metric') ?? 'ndcg@10' };
}
