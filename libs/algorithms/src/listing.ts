import type { SearchSpace } from '@tunery/contracts';
import { getAlgorithm, listAlgorithms } from './catalogue/index.ts';
import type { Capability, Kind, Need, Shape } from './descriptor.ts';
import { describeParams, type ParamDescription } from './params.ts';

/** A descriptor as plain data. */
export interface AlgorithmInfo {
  name: string;
  kind: Kind;
  summary: string;
  needs: Need[];
  capabilities: Capability[];
  params: Record<string, ParamDescription>;
  /** Some ranges follow the data's size; these are for a million rows and 5,000 items. */
  searchSpace: SearchSpace;
}

const TYPICAL: Shape = {
  rows: 1e6,
  users: 10_000,
  items: 5000,
  baskets: 100_000,
  has: ['time', 'value', 'text', 'utility'],
};

export function describeAlgorithm(algorithm: string): AlgorithmInfo {
  const { name, kind, summary, needs, capabilities, searchSpace } = getAlgorithm(algorithm);
  const params = describeParams(name);
  // A copy, so that a caller cannot change the catalogue.
  return structuredClone({
    name,
    kind,
    summary,
    needs,
    capabilities,
    params,
    searchSpace: searchSpace(TYPICAL),
  });
}

export function describeAlgorithms(): AlgorithmInfo[] {
  return listAlgorithms().map(({ name }) => describeAlgorithm(name));
}
