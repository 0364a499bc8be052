import { InputError } from '@tunery/contracts';
import type { Descriptor } from '../descriptor.ts';
import { als, eals } from './als.ts';
import { ease } from './ease.ts';
import { itemKnn, rp3beta, userKnn } from './neighbours.ts';
import { popularity } from './popularity.ts';

const CATALOGUE: Descriptor[] = [popularity, als, eals, ease, itemKnn, userKnn, rp3beta];

export function listAlgorithms(): Descriptor[] {
  return [...CATALOGUE];
}

export function getAlgorithm(name: string): Descriptor {
  const found = CATALOGUE.find((descriptor) => descriptor.name === name);
  if (found) return found;
  const names = CATALOGUE.map((descriptor) => descriptor.name).join(', ');
  throw new InputError(`There is no algorithm named "${name}". Choose from: ${names}.`);
}
