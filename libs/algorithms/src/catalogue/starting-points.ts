// Learned starting points are positions in a search space, whose ranges follow the data, so that
// they carry over to data of another size. `scripts/learn-starting-points.mjs` finds them.
import { readFileSync } from 'node:fs';
import {
  InputError,
  type Params,
  paramsSchema,
  parseInput,
  type SearchSpace,
} from '@tunery/contracts';
import { z } from 'zod';
import type { Shape } from '../descriptor.ts';
import { clamp, rounded } from './common.ts';
import { LEARNED } from './learned.ts';

/** A range's entry runs from 0 at its low end to 1 at its high end. A choice's is the choice. */
export function settingAt(position: Params, space: SearchSpace): Params {
  const setting: Params = {};
  for (const [name, entry] of Object.entries(space)) {
    const parents = Object.entries(entry.when ?? {});
    if (!parents.every(([parent, values]) => values.includes(setting[parent]!))) continue;
    const given = position[name];
    if (entry.type === 'categorical') {
      setting[name] = entry.choices.find((choice) => choice === given) ?? entry.choices[0]!;
      continue;
    }
    const [{ low, high }, at] = [entry, typeof given === 'number' ? given : 0.5];
    const value = entry.log ? low * (high / low) ** at : low + at * (high - low);
    setting[name] = clamp(entry.type === 'int' ? Math.round(value) : rounded(value), low, high);
  }
  return setting;
}

const portfoliosSchema = z.record(z.string(), z.array(paramsSchema).min(1));

function portfolios(): Record<string, Params[]> {
  const file = process.env.TUNERY_STARTING_POINTS;
  if (!file) return LEARNED;
  let given: unknown;
  try {
    given = JSON.parse(readFileSync(file, 'utf8'));
  } catch (error) {
    throw new InputError(`TUNERY_STARTING_POINTS must name a JSON file: ${String(error)}`);
  }
  return { ...LEARNED, ...parseInput(portfoliosSchema, given, 'starting point') };
}

/** The starting points that were learned for `algorithm`, in this space. */
export const learned =
  (algorithm: string, searchSpace: (shape: Shape) => SearchSpace) =>
  (shape: Shape): Params[] =>
    (portfolios()[algorithm] ?? [{}]).map((position) => settingAt(position, searchSpace(shape)));
