import { InputError, type Params, type ParamValue } from '@tunery/contracts';
import { z } from 'zod';
import { getAlgorithm } from './catalogue/index.ts';
import { type Descriptor, memberParams } from './descriptor.ts';

/** A parameter as plain JSON, for help texts, forms and docs. */
export interface ParamDescription {
  type: 'integer' | 'number' | 'boolean' | 'string';
  default: ParamValue;
  description: string;
  /** Whether `null` (on the command line, `none`) turns it off. */
  nullable?: true;
  choices?: string[];
  minimum?: number;
  exclusiveMinimum?: number;
  maximum?: number;
}

interface JsonSchema extends Omit<ParamDescription, 'choices' | 'nullable' | 'type'> {
  type?: ParamDescription['type'] | [ParamDescription['type'], 'null'];
  enum?: string[];
  anyOf?: JsonSchema[];
}

const described = new Map<string, Record<string, ParamDescription>>();

function describe(outer: JsonSchema): ParamDescription {
  const { type, enum: choices, minimum, exclusiveMinimum, maximum } = outer.anyOf?.[0] ?? outer;
  const description = {
    type: Array.isArray(type) ? type[0] : type,
    default: outer.default,
    description: outer.description,
    nullable: Boolean(outer.anyOf) || Array.isArray(type) || undefined,
    choices,
    minimum,
    exclusiveMinimum,
    maximum: maximum === Number.MAX_SAFE_INTEGER ? undefined : maximum,
  };
  // Drops the keys that are undefined.
  return JSON.parse(JSON.stringify(description));
}

export function describeParams(algorithm: string): Record<string, ParamDescription> {
  let params = described.get(algorithm);
  if (!params) {
    const { properties = {} } = z.toJSONSchema(getAlgorithm(algorithm).params);
    const entries = Object.entries(properties as Record<string, JsonSchema>);
    params = Object.fromEntries(entries.map(([name, schema]) => [name, describe(schema)]));
    described.set(algorithm, params);
  }
  return params;
}

/** The values that a parameter accepts, in words. */
function validValues(param: ParamDescription): string {
  const { type, choices, minimum, exclusiveMinimum, maximum, nullable } = param;
  const words = choices
    ? [`one of ${choices.join(', ')}`]
    : [
        { integer: 'a whole number', number: 'a number', boolean: 'true or false', string: 'text' }[
          type
        ],
        minimum !== undefined && `from ${minimum}`,
        exclusiveMinimum !== undefined && `above ${exclusiveMinimum}`,
        maximum !== undefined && `up to ${maximum}`,
      ];
  return words.filter(Boolean).join(' ') + (nullable ? ', or none' : '');
}

/** Command-line values are all text. */
function fromText(value: unknown, { type, nullable }: ParamDescription): unknown {
  if (typeof value !== 'string' || type === 'string') return value;
  const text = value.trim().toLowerCase();
  if (nullable && (text === 'none' || text === 'null')) return null;
  if (type === 'boolean') return text === 'true' || (text === 'false' ? false : value);
  return text === '' ? value : Number(text);
}

function parseOwn({ name, params }: Descriptor, raw: [string, unknown][]): Params {
  const known = describeParams(name);
  const given = raw.map(([key, value]) => {
    const param = Object.hasOwn(known, key) ? known[key] : undefined;
    if (!param) {
      const names = Object.keys(known).join(', ');
      throw new InputError(`${name} has no parameter "${key}". Choose from: ${names}.`);
    }
    const parsed = z.safeParse(params.shape[key], fromText(value, param));
    if (parsed.success) return [key, parsed.data];
    const [issue] = parsed.error.issues;
    const wanted = issue?.code === 'custom' ? issue.message : validValues(param);
    const shown = typeof value === 'number' ? value : JSON.stringify(value);
    throw new InputError(`The ${key} of ${name} cannot be ${shown}. Give ${wanted}.`);
  });
  const parsed = params.safeParse(Object.fromEntries(given));
  if (parsed.success) return parsed.data as Params;
  throw new InputError(
    `These parameters of ${name} do not go together: ${parsed.error.issues[0]?.message}.`,
  );
}

/** Checks parameters, which may be command-line text, and fills in the defaults. */
export function parseParams(algorithm: string, raw: Record<string, unknown> = {}): Params {
  const descriptor = getAlgorithm(algorithm);
  const entries = Object.entries(raw).filter(([, value]) => value !== undefined);
  const ofMember = (key: string): boolean => descriptor.members !== undefined && key.includes('.');
  const params = parseOwn(
    descriptor,
    entries.filter(([key]) => !ofMember(key)),
  );
  const members = descriptor.members?.(params) ?? [];
  for (const [key] of entries.filter(([key]) => ofMember(key))) {
    if (!members.some((member) => key.startsWith(`${member}.`))) {
      throw new InputError(
        `"${key}" names no member of this ${algorithm}. Its members are: ${members.join(', ')}.`,
      );
    }
  }
  for (const member of members) {
    if (getAlgorithm(member).members) {
      throw new InputError(`${member} cannot be a member of ${algorithm}. Choose a single model.`);
    }
    const own = Object.entries(parseParams(member, memberParams(raw, member)));
    for (const [key, value] of own) params[`${member}.${key}`] = value;
  }
  return params;
}
