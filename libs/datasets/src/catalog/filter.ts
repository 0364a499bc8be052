// Which rows of a catalog meet a filter. Empty cells follow SQL's logic: a test of one is unknown.
import { type AttributeValue, InputError } from '@tunery/contracts';
import { type Attribute, HOLDS, splitTags } from './attribute.ts';
import type { Catalog } from './catalog.ts';
import {
  type Comparison,
  type Condition,
  type Literal,
  type Operand,
  parseFilter,
} from './parse-filter.ts';

/** In this order, so that AND is the least of two, and OR the greatest. */
const [NO, UNKNOWN, YES] = [0, 1, 2];
/** Each test is a pass over the catalog, made on the thread that answers requests. */
const MOST_TESTS = 64;

type Test = (value: Literal) => boolean;

const COMPARE: Record<Comparison, (a: Literal, b: Literal) => boolean> = {
  '=': (a, b) => a === b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

const bad = (cause: string): InputError => new InputError(`Bad filter: ${cause}.`);

/** The parts between % signs are found from left to right, so no pattern can backtrack. */
function likeness(pattern: string, anyCase: boolean): Test {
  const parts = pattern.split('%').map((part, at, { length }) => {
    const source = part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('_', '.');
    const flags = `su${anyCase ? 'i' : ''}${at === 0 ? 'y' : 'g'}`;
    return new RegExp(at === length - 1 ? `${source}$` : source, flags);
  });
  return (value) => {
    let from = 0;
    return parts.every((part) => {
      part.lastIndex = from;
      const found = part.test(value as string);
      from = part.lastIndex;
      return found;
    });
  };
}

/** Compiles the filters of one request, within one limit for them all. */
export class Filters {
  private tests = 0;
  constructor(private readonly catalog: Catalog) {}

  /** 1 for each row that passes. One more entry follows, for any item that the catalog lacks. */
  rows(filter: string): Uint8Array {
    return this.truth(parseFilter(filter)).map((truth) => Number(truth === YES));
  }

  private column(operand: Operand): Attribute {
    if ('name' in operand)
      return this.catalog.column(operand.name, ' A value of text goes in single quotes.');
    throw bad(`the test of ${JSON.stringify(operand.value)} names no attribute`);
  }

  /** A literal as a value of the column's type. */
  private literal({ name, type }: Attribute, operand: Operand): Literal {
    if ('name' in operand)
      throw bad(`${this.column(operand).name} is an attribute, where a value is needed`);
    const { value, text } = operand;
    if (type === 'text' || type === 'list') return text;
    if (type === 'number' && text.trim() !== '' && !Number.isNaN(Number(value)))
      return Number(value);
    if (type === 'boolean' && /^(true|false|[01])$/i.test(text)) return /^(true|1)$/i.test(text);
    throw bad(`${name} holds ${HOLDS[type]}, and cannot be compared with '${text.slice(0, 50)}'`);
  }

  private each(truth: (row: number) => number, absent = UNKNOWN): Uint8Array {
    if (++this.tests > MOST_TESTS)
      throw bad(`a request may make ${MOST_TESTS} tests in all; IN (…) counts as one`);
    const { size } = this.catalog;
    const truths = new Uint8Array(size + 1);
    for (let row = 0; row < size; row++) truths[row] = truth(row);
    truths[size] = absent;
    return truths;
  }

  /** A list passes if any of its tags does, so an empty one fails. */
  private where({ type, values }: Attribute, test: Test): Uint8Array {
    if (type === 'list')
      return this.each((row) => ((values[row] as string[] | null)?.some(test) ? YES : NO));
    return this.each((row) => {
      const value = values[row] as Literal | null;
      return value === null ? UNKNOWN : test(value) ? YES : NO;
    });
  }

  private equals(column: Attribute, among: Operand[]): Uint8Array {
    const wanted = new Set(among.map((operand) => this.literal(column, operand)));
    const truths = this.where(column, (value) => wanted.has(value));
    if (column.type !== 'list') return truths;
    // A name with a comma in it may have been taken for tags, and is still found whole.
    const whole = [...wanted].map((text) => splitTags(text as string)).filter((tags) => tags[1]);
    if (whole.length === 0) return truths;
    const joined = new Set<AttributeValue | undefined>(whole.map((tags) => tags.join('\n')));
    const isWhole = (row: number): boolean =>
      joined.has((column.values[row] as string[] | null)?.join('\n'));
    return this.each((row) => (isWhole(row) ? YES : truths[row]!));
  }

  private compare(operator: Comparison, left: Operand, right: Operand): Uint8Array {
    const holds = COMPARE[operator];
    if ('name' in left && 'name' in right) {
      const [a, b] = [this.column(left), this.column(right)];
      if (a.type !== b.type || a.type === 'list')
        throw bad(`${a.name} holds ${HOLDS[a.type]}, and cannot be compared with ${b.name}`);
      return this.each((row) => {
        const [one, other] = [a.values[row], b.values[row]] as (Literal | null)[];
        return one === null || other === null ? UNKNOWN : holds(one!, other!) ? YES : NO;
      });
    }
    const [named, given] = 'name' in left ? [left, right] : [right, left];
    const column = this.column(named);
    if (operator === '=') return this.equals(column, [given]);
    // As text, '9' is above '10'.
    if (column.type !== 'number' && 'value' in given && typeof given.value === 'number')
      throw bad(`${column.name} holds ${HOLDS[column.type]}, so it has no order by numbers`);
    const bound = this.literal(column, given);
    return this.where(column, (value) =>
      named === left ? holds(value, bound) : holds(bound, value),
    );
  }

  private truth(condition: Condition): Uint8Array {
    switch (condition.kind) {
      case 'and':
      case 'or': {
        const pick = condition.kind === 'and' ? Math.min : Math.max;
        const [all, ...rest] = condition.parts.map((part) => this.truth(part));
        for (const other of rest)
          for (let row = 0; row < other.length; row++) all![row] = pick(all![row]!, other[row]!);
        return all!;
      }
      case 'not':
        return this.truth(condition.part).map((truth) => YES - truth);
      case 'compare':
        return this.compare(condition.operator, condition.left, condition.right);
      case 'in': {
        const { subject, among } = condition;
        if ('name' in subject) return this.equals(this.column(subject), among);
        if (among.length > 1) throw bad('a value can be IN one attribute only');
        return this.equals(this.column(among[0]!), [subject]);
      }
      case 'like': {
        const column = this.column(condition.subject);
        if (column.type !== 'text' && column.type !== 'list')
          throw bad(`${column.name} holds ${HOLDS[column.type]}, and LIKE is for text`);
        return this.where(column, likeness(condition.pattern, condition.anyCase));
      }
      case 'null': {
        const { values } = this.column(condition.subject);
        return this.each((row) => (values[row] === null ? YES : NO), YES);
      }
      case 'true': {
        const column = this.column(condition.subject);
        if (column.type !== 'boolean' && column.type !== 'number')
          throw bad(`${column.name} holds ${HOLDS[column.type]}, so compare it with a value`);
        return this.where(column, Boolean);
      }
    }
  }
}
