import { InputError } from '@tunery/contracts';
import type { ViewType } from '../protocol/fields.ts';
import type { Comparison, Name, Operator } from './grammar.ts';

/** Collects a query's values. Nothing that a caller wrote enters SQL any other way. */
export class Parameters {
  readonly values: unknown[] = [];

  add(value: unknown, type: string): string {
    return `$${this.values.push(value)}::${type}`;
  }
}

/** How a field may be compared. */
export interface Kind {
  type: 'text' | 'numeric' | 'float8';
  operators: readonly Operator[];
}

const ORDERED = ['=', '!=', '<', '<=', '>', '>='] as const;
export const TEXT: Kind = { type: 'text', operators: ['=', '!=', 'LIKE', 'ILIKE'] };
export const LISTABLE: Kind = { type: 'text', operators: [...TEXT.operators, 'IN', 'NOT IN'] };
export const NULLABLE: Kind = {
  type: 'text',
  operators: [...TEXT.operators, 'IS NULL', 'IS NOT NULL'],
};
export const INTEGER: Kind = { type: 'numeric', operators: ORDERED };
export const FLOAT: Kind = { type: 'float8', operators: ORDERED };

export type Field = [sql: string, kind: Kind];

export function condition(p: Parameters, [column, kind]: Field, comparison: Comparison): string {
  const { operator, value } = comparison;
  const name = spell(comparison);
  if (!kind.operators.includes(operator)) {
    throw new InputError(
      `Invalid operator ${operator} for ${name}. Choose: ${kind.operators.join(', ')}.`,
    );
  }
  if (value.type === 'none') return `${column} ${operator}`;
  if (value.type === 'list') {
    return `${column} ${operator === 'IN' ? '= ANY' : '<> ALL'} (${p.add(value.items, 'text[]')})`;
  }
  if ((value.type === 'text') !== (kind.type === 'text')) {
    throw new InputError(
      `${name} is compared with ${kind.type === 'text' ? 'quoted text' : 'a number'}.`,
    );
  }
  // The columns' own collation knows the case of ASCII letters only.
  const collation = operator === 'ILIKE' ? ' COLLATE "default"' : '';
  const literal = kind.type === 'float8' ? Number(value.text) : value.text;
  return `${column}${collation} ${operator} ${p.add(literal, kind.type)}`;
}

/** The entry for `key`, or an error that lists the choices. */
export function choose<T>(choices: Readonly<Record<string, T>>, key: string, what: string): T {
  if (Object.hasOwn(choices, key)) return choices[key] as T;
  throw new InputError(`Invalid ${what} '${key}'. Choose: ${Object.keys(choices).join(', ')}.`);
}

export function inView(column: string, view: ViewType): string {
  return { ACTIVE_ONLY: `${column} IS NULL`, DELETED_ONLY: `${column} IS NOT NULL`, ALL: 'true' }[
    view
  ];
}

export function all(conditions: readonly string[]): string {
  return conditions.length > 0 ? conditions.map((each) => `(${each})`).join(' AND ') : 'true';
}

export function spell({ prefix, key }: Name): string {
  return prefix ? `${prefix}.${key}` : key;
}
