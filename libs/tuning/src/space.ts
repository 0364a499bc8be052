import {
  type Distribution,
  distributionSchema,
  InputError,
  paramNameSchema,
  type Params,
  type ParamValue,
  parseInput,
  type SearchSpace,
  type SpaceEntry,
} from '@tunery/contracts';
import { contains, describe } from './distribution.ts';

function faultOf(distribution: Distribution): string | undefined {
  if (distribution.type === 'categorical') {
    const { choices } = distribution;
    if (choices.length === 0) return 'it has no choices';
    return new Set(choices).size < choices.length ? 'a choice is listed twice' : undefined;
  }
  const { type, low, high, log, step } = distribution;
  if (low > high) return `low (${low}) is above high (${high}); swap them`;
  if (!Number.isFinite(high - low)) return 'the range is too wide';
  if (log && low <= 0) return `a log range cannot reach zero; raise low (${low}) above 0`;
  if (step !== undefined && step <= 0) return `step (${step}) must be above 0`;
  if (type === 'int' && ![low, high, step ?? 1].every(Number.isSafeInteger)) {
    return 'the bounds and step of an int must be whole numbers';
  }
  if (log && step !== undefined && (type === 'float' || step !== 1)) {
    return 'log and step cannot be combined; drop one';
  }
  return undefined;
}

export function parseDistribution(name: string, raw: unknown): Distribution {
  parseInput(paramNameSchema, name, `parameter name "${name}"`);
  const distribution = parseInput(distributionSchema, raw, `search range for "${name}"`);
  const fault = faultOf(distribution);
  if (fault) throw new InputError(`Bad search range for "${name}": ${fault}.`);
  return distribution;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Spells out the short forms: a list of choices, one fixed value, a range without its type. */
function expand(raw: unknown, numeric: 'int' | 'float'): Record<string, unknown> {
  if (!isObject(raw)) return { type: 'categorical', choices: Array.isArray(raw) ? raw : [raw] };
  return { type: 'choices' in raw ? 'categorical' : numeric, ...raw };
}

function parseCondition(name: string, raw: unknown, earlier: SearchSpace): SpaceEntry['when'] {
  if (!isObject(raw)) {
    throw new InputError(`Bad "when" for "${name}": write it as {"parameter": [values]}.`);
  }
  const condition: Record<string, ParamValue[]> = {};
  for (const [parent, listed] of Object.entries(raw)) {
    if (!Object.hasOwn(earlier, parent)) {
      throw new InputError(`"${name}" depends on "${parent}", which must be listed before it.`);
    }
    const values = [listed].flat() as ParamValue[];
    for (const value of values) checkValue(parent, earlier[parent]!, value, `"${name}" needs`);
    condition[parent] = values;
  }
  return condition;
}

export function checkValue(name: string, allowed: Distribution, value: unknown, who: string): void {
  if (contains(allowed, value)) return;
  const given = JSON.stringify(value);
  throw new InputError(`${who} ${name} = ${given}, but it must be ${describe(allowed)}.`);
}

/** Checks a user's search space. `isWhole` says which untyped ranges hold integers. */
export function parseSpace(raw: unknown, isWhole = (_name: string): boolean => false): SearchSpace {
  if (!isObject(raw)) {
    throw new InputError('A search space maps names to ranges: {"x": {"low": 0, "high": 1}}.');
  }
  const space: SearchSpace = {};
  for (const [name, entry] of Object.entries(raw)) {
    const { when, ...range } = expand(entry, isWhole(name) ? 'int' : 'float');
    const distribution = parseDistribution(name, range);
    space[name] = when
      ? { ...distribution, when: parseCondition(name, when, space) }
      : distribution;
  }
  return space;
}

export function isActive(entry: SpaceEntry, params: Params): boolean {
  return Object.entries(entry.when ?? {}).every(([name, values]) => values.includes(params[name]!));
}

export function checkEnqueued(space: SearchSpace, params: Params): void {
  for (const [name, value] of Object.entries(params)) {
    if (!Object.hasOwn(space, name)) {
      const known = Object.keys(space).join(', ');
      throw new InputError(`The space has no parameter "${name}". Choose from: ${known}.`);
    }
    checkValue(name, space[name]!, value, 'The enqueued trial has');
  }
}
