/** MLflow's filter and order grammar. What the names mean is up to each kind of search. */
import { InputError } from '@tunery/contracts';

export type Operator =
  | '='
  | '!='
  | '<'
  | '<='
  | '>'
  | '>='
  | 'LIKE'
  | 'ILIKE'
  | 'IN'
  | 'NOT IN'
  | 'IS NULL'
  | 'IS NOT NULL';

export type Value =
  | { type: 'text'; text: string }
  | { type: 'number'; text: string }
  | { type: 'list'; items: string[] }
  | { type: 'none' };

/** In `metrics.loss` the prefix is `metrics`; a bare name has none. */
export interface Name {
  prefix?: string;
  key: string;
}

export interface Comparison extends Name {
  operator: Operator;
  value: Value;
}

interface Ordering extends Name {
  descending: boolean;
}

const MAX_FILTER_LENGTH = 1_000_000;
const MAX_COMPARISONS = 100;
export const MAX_ORDERINGS = 20;

const WORD = String.raw`[\p{L}\p{N}_$#]`;
const keywords = (pattern: string): RegExp => new RegExp(`(?:${pattern})(?!${WORD})`, 'iuy');

const SPACE = /\s*/y;
const PREFIX = /(?:`(\w+)`|(\w+))\./y;
const KEY = new RegExp(`\`([^\`]+)\`|"([^"]+)"|'([^']+)'|(${WORD}+(?:\\.${WORD}+)*)`, 'uy');
const SYMBOL = /[<>!]=|[<>=]/y;
const WORD_OPERATOR = keywords(String.raw`I?LIKE|(?:NOT\s+)?IN|IS\s+(?:NOT\s+)?NULL`);
const AND = keywords('AND');
const DIRECTION = keywords('ASC|DESC');
const NUMBER = keywords(String.raw`-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?`);
const TEXT = /'(?:''|\\'|[^'])*'|"(?:""|\\"|[^"])*"/y;

class Scanner {
  private at = 0;

  constructor(
    private readonly what: string,
    private readonly text: string,
  ) {}

  get done(): boolean {
    this.match(SPACE);
    return this.at === this.text.length;
  }

  /** Takes the next token if it fits `pattern`. */
  take(pattern: RegExp): string | undefined {
    this.match(SPACE);
    return this.match(pattern)?.[0];
  }

  name(): Name {
    this.match(SPACE);
    const prefix = this.match(PREFIX)?.slice(1).find(Boolean);
    const key =
      this.match(KEY)?.slice(1).find(Boolean) ?? this.fail('a name, such as metrics.loss');
    return { prefix, key };
  }

  fail(expected: string): never {
    const found = this.done ? 'the end' : JSON.stringify(this.text.slice(this.at, this.at + 30));
    throw new InputError(`Invalid ${this.what}: expected ${expected}, but found ${found}.`);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text);
    if (match) this.at = pattern.lastIndex;
    return match;
  }
}

export function parseFilter(filter: string): Comparison[] {
  if (filter.length > MAX_FILTER_LENGTH) {
    throw new InputError(`A filter may have ${MAX_FILTER_LENGTH} characters at most.`);
  }
  const scanner: Scanner = new Scanner('filter', filter);
  const comparisons: Comparison[] = [];
  while (!scanner.done) {
    // Filters built by joining strings have stray ANDs, and MLflow lets them pass.
    if (scanner.take(AND)) continue;
    if (comparisons.push(comparison(scanner)) > MAX_COMPARISONS) {
      throw new InputError(`A filter may have ${MAX_COMPARISONS} comparisons at most.`);
    }
    if (!scanner.done && !scanner.take(AND)) scanner.fail('AND (there is no OR)');
  }
  return comparisons;
}

function comparison(scanner: Scanner): Comparison {
  const name = scanner.name();
  const token =
    scanner.take(SYMBOL) ??
    scanner.take(WORD_OPERATOR) ??
    scanner.fail('an operator (put backticks round a key with spaces, - or /)');
  const operator = token.toUpperCase().replace(/\s+/g, ' ') as Operator;
  if (operator.endsWith('NULL')) return { ...name, operator, value: { type: 'none' } };
  if (operator.endsWith('IN')) return { ...name, operator, value: list(scanner) };
  // As in MLflow, what stands between the quotes is kept as written, escapes included.
  const text = scanner.take(TEXT)?.slice(1, -1);
  if (text !== undefined) return { ...name, operator, value: { type: 'text', text } };
  const digits = scanner.take(NUMBER) ?? scanner.fail('a number or quoted text');
  return { ...name, operator, value: { type: 'number', text: digits } };
}

function list(scanner: Scanner): Value {
  if (!scanner.take(/\(/y)) scanner.fail('a list in parentheses');
  const items: string[] = [];
  for (;;) {
    const item = scanner.take(TEXT) ?? scanner.fail('quoted text');
    // MLflow reads a list as Python would.
    items.push(item.slice(1, -1).replace(/\\(['"\\])/g, '$1'));
    const more = scanner.take(/,/y);
    if (scanner.take(/\)/y)) return { type: 'list', items };
    if (!more) scanner.fail('a comma or a closing parenthesis');
  }
}

export function parseOrder(clauses: readonly string[]): Ordering[] {
  if (clauses.length > MAX_ORDERINGS) {
    throw new InputError(`order_by may have ${MAX_ORDERINGS} entries at most.`);
  }
  return clauses.map((clause) => {
    const scanner = new Scanner('order_by', clause);
    let name = scanner.name();
    // Here MLflow also takes quotes round the whole of `metrics.acc`.
    const [, prefix, key] = /^(\w+)\.(.+)$/s.exec(name.key) ?? [];
    if (key && !name.prefix) name = { prefix, key };
    const descending = scanner.take(DIRECTION)?.toUpperCase() === 'DESC';
    if (!scanner.done) scanner.fail('ASC or DESC');
    return { ...name, descending };
  });
}
