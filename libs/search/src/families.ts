import {
  describeParams,
  getAlgorithm,
  type ParamDescription,
  parseParams,
  type Shape,
  timeSearch,
} from '@tunery/algorithms';
import { type Family, InputError, type Params, type SearchSpace } from '@tunery/contracts';
import { contains, nearest, parseSpace } from '@tunery/tuning';

type Entries = Record<string, unknown>;

/** A composite names its members' parameters `member.parameter`. */
function paramOf(algorithm: string, name: string): ParamDescription | undefined {
  const dot = getAlgorithm(algorithm).members ? name.indexOf('.') : -1;
  if (dot > 0) return paramOf(name.slice(0, dot), name.slice(dot + 1));
  const params = describeParams(algorithm);
  return Object.hasOwn(params, name) ? params[name] : undefined;
}

/**
 * Shares out a user's entries among the algorithms. An entry goes to every algorithm that has
 * that parameter; one named `als.factors`, or nested under `als`, goes to that algorithm alone.
 */
export function entriesByAlgorithm(
  entries: Entries,
  algorithms: readonly string[],
): Map<string, Entries> {
  const flat = Object.entries(entries).flatMap(([key, value]): [string, unknown][] =>
    algorithms.includes(key) && typeof value === 'object' && value !== null
      ? Object.entries(value).map(([name, entry]) => [`${key}.${name}`, entry])
      : [[key, value]],
  );
  const shared = new Map(algorithms.map((algorithm): [string, Entries] => [algorithm, {}]));
  for (const [key, value] of flat) {
    const owner = algorithms.find((algorithm) => key.startsWith(`${algorithm}.`));
    const name = owner ? key.slice(owner.length + 1) : key;
    const candidates = owner ? [owner] : algorithms;
    const takers = candidates.filter((algorithm) => paramOf(algorithm, name));
    if (takers.length === 0) {
      const known = new Set(
        candidates.flatMap((algorithm) => Object.keys(describeParams(algorithm))),
      );
      throw new InputError(
        `Unknown parameter "${name}" for ${candidates.join(', ')}. Choose from: ${[...known].join(', ')}.`,
      );
    }
    for (const algorithm of takers) shared.get(algorithm)![name] = value;
  }
  return shared;
}

/** Refuses a range that reaches values the algorithm would not accept. */
function checkReach(algorithm: string, space: SearchSpace, fixed: Params): void {
  for (const [name, entry] of Object.entries(space)) {
    const parents = Object.entries(entry.when ?? {}).map(([parent, values]) => [parent, values[0]]);
    for (const value of entry.type === 'categorical' ? entry.choices : [entry.low, entry.high]) {
      parseParams(algorithm, { ...fixed, ...Object.fromEntries(parents), [name]: value });
    }
    if (entry.type === 'float' && paramOf(algorithm, name)?.type === 'integer') {
      throw new InputError(`"${name}" is a whole number; give its range the type "int".`);
    }
  }
}

/** A default space, less what the user fixed and whatever hangs on values thereby ruled out. */
function without(whole: SearchSpace, fixed: Params): SearchSpace {
  const space: SearchSpace = {};
  for (const [name, entry] of Object.entries(whole)) {
    const { when = {}, ...range } = entry;
    const open = Object.entries(when).filter(([parent]) => parent in space);
    const settled = Object.entries(when).filter(([parent]) => !(parent in space));
    if (name in fixed || settled.some(([parent, values]) => !values.includes(fixed[parent]!)))
      continue;
    space[name] = open.length > 0 ? { ...range, when: Object.fromEntries(open) } : range;
  }
  return space;
}

/** The part of a setting that a space can express, moved inside its ranges. */
function project(point: Params, space: SearchSpace): Params {
  const inside: Params = {};
  for (const [name, entry] of Object.entries(space)) {
    const value = point[name];
    if (entry.type !== 'categorical' && typeof value === 'number')
      inside[name] = nearest(entry, value);
    else if (value !== undefined && contains(entry, value)) inside[name] = value;
  }
  return inside;
}

/** Settings as a space can express them, each once. */
export function startingPointsIn(space: Family['space'], points: readonly Params[]): Params[] {
  const distinct = new Set(
    points.map((point) => JSON.stringify(project(point, space as SearchSpace))),
  );
  return [...(distinct.size > 0 ? distinct : ['{}'])].map((text) => JSON.parse(text) as Params);
}

export interface FamilyOptions {
  params: Entries;
  /** Replaces the default space, unless it is empty. */
  space: Entries;
  /** Settings to try before the algorithm's own starting points. */
  earlier: readonly Params[];
  searchesTime: boolean;
}

export function planFamily(algorithm: string, shape: Shape, options: FamilyOptions): Family {
  const parsed = parseParams(algorithm, options.params);
  const params = Object.fromEntries(
    Object.keys(options.params).map((name) => [name, parsed[name]!]),
  );
  const given = parseSpace(options.space, (name) => paramOf(algorithm, name)?.type === 'integer');
  const both = Object.keys(given).find((name) => name in params);
  if (both) throw new InputError(`"${both}" is both fixed and in the search space; drop one.`);
  checkReach(algorithm, given, params);

  const descriptor = getAlgorithm(algorithm);
  const custom = Object.keys(given).length > 0;
  const time =
    custom || !options.searchesTime ? { space: {}, start: {} } : timeSearch(descriptor, shape);
  const space = custom
    ? given
    : without({ ...descriptor.searchSpace(shape), ...time.space }, params);
  const startingPoints = startingPointsIn(space, [
    ...options.earlier,
    ...descriptor.startingPoints(shape),
  ]);
  const timing = project(time.start, space);
  return {
    algorithm,
    params,
    space,
    startingPoints,
    ...(Object.keys(timing).length > 0 && { timing }),
  };
}

/** The rough cost of one fit, in the descriptor's own estimate. */
export function costOf(
  family: Family,
  shape: Shape,
  params: Params,
): { seconds: number; bytes: number } {
  const { algorithm: _algorithm, ...settings } = params;
  const all = parseParams(family.algorithm, { ...family.params, ...settings });
  return getAlgorithm(family.algorithm).estimate(shape, all);
}
