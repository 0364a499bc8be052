// A filter's text as a tree. The syntax is that of a SQL condition, but it never reaches a database.
import { InputError } from '@tunery/contracts';

export type Literal = string | number | boolean;
export type Operand = { name: string } | { value: Literal; text: string };
export type Comparison = '=' | '<' | '<=' | '>' | '>=';

export type Condition =
  | { kind: 'and' | 'or'; parts: Condition[] }
  | { kind: 'not'; part: Condition }
  | { kind: 'compare'; operator: Comparison; left: Operand; right: Operand }
  | { kind: 'in'; subject: Operand; among: Operand[] }
  | { kind: 'like'; subject: Operand; pattern: string; anyCase: boolean }
  | { kind: 'null' | 'true'; subject: Operand };

interface Token {
  kind: 'text' | 'name' | 'number' | 'word' | 'sign' | 'end';
  text: string;
  at: number;
}

const DEEPEST = 32;
const LONGEST_PATTERN = 100;
const TOKEN =
  /\s*(?:'((?:[^']|'')*)'|"((?:[^"]|"")+)"|`([^`]+)`|([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?![\p{L}\p{N}_])|([\p{L}\p{N}_][\p{L}\p{M}\p{N}_.]*)|(<=|>=|<>|!=|==|[=<>(),]))/iuy;
const KEYWORDS = new Set('and or not in is null like ilike between'.split(' '));

function bad(cause: string): InputError {
  return new InputError(
    `Bad filter: ${cause}. Write conditions such as category = 'Tea' AND stock > 0, or 'Comedy' IN genres.`,
  );
}

function tokensOf(filter: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < filter.length; at = TOKEN.lastIndex) {
    TOKEN.lastIndex = at;
    const [, text, name, ticked, number, word, sign] = TOKEN.exec(filter) ?? [];
    const start = filter.length - filter.slice(at).trimStart().length;
    const push = (kind: Token['kind'], own: string): number =>
      tokens.push({ kind, text: own, at: start });
    if (text !== undefined) push('text', text.replaceAll("''", "'"));
    else if (name ?? ticked) push('name', ticked ?? name!.replaceAll('""', '"'));
    else if (number) push('number', number);
    else if (word) push('word', word);
    else if (sign) push('sign', sign);
    else if (/['"`]/.test(filter[start]!))
      throw bad(`the quote at character ${start + 1} is not closed`);
    else throw bad(`"${filter.slice(start, start + 10)}" at character ${start + 1} means nothing`);
  }
  return [...tokens, { kind: 'end', text: '', at: filter.length }];
}

const not = (part: Condition, negated = true): Condition =>
  negated ? { kind: 'not', part } : part;

class Parser {
  private at = 0;
  constructor(private readonly tokens: Token[]) {}

  private get next(): Token {
    return this.tokens[this.at]!;
  }

  private take(...spellings: string[]): string | undefined {
    const { kind, text } = this.next;
    const own = text.toLowerCase();
    if ((kind !== 'word' && kind !== 'sign') || !spellings.includes(own)) return undefined;
    this.at++;
    return own;
  }

  private wanting(what: string): InputError {
    const { kind, text, at } = this.next;
    const found = kind === 'end' ? 'the end' : `"${text.slice(0, 50)}" at character ${at + 1}`;
    return bad(`expected ${what}, and found ${found}`);
  }

  private need(spelling: string): void {
    if (!this.take(spelling)) throw this.wanting(`"${spelling.toUpperCase()}"`);
  }

  private operand(): Operand {
    const { kind, text } = this.next;
    const word = kind === 'word' ? text.toLowerCase() : '';
    if (word === 'null') throw bad('nothing equals NULL, so ask with IS NULL or IS NOT NULL');
    if (kind === 'sign' || kind === 'end' || KEYWORDS.has(word))
      throw this.wanting('an attribute or a value');
    this.at++;
    if (kind === 'text') return { value: text, text };
    if (kind === 'number') return { value: Number(text), text };
    return word === 'true' || word === 'false' ? { value: word === 'true', text } : { name: text };
  }

  private among(): Operand[] {
    if (!this.take('(')) return [this.operand()];
    const among = [this.operand()];
    while (this.take(',')) among.push(this.operand());
    this.need(')');
    return among;
  }

  private test(): Condition {
    const subject = this.operand();
    const compare = (operator: Comparison, right = this.operand()): Condition => ({
      kind: 'compare',
      operator,
      left: subject,
      right,
    });
    if (this.take('!=', '<>')) return not(compare('='));
    const sign = this.take('=', '==', '<', '<=', '>', '>=');
    if (sign) return compare(sign === '==' ? '=' : (sign as Comparison));
    if (this.take('is')) {
      const negated = Boolean(this.take('not'));
      this.need('null');
      return not({ kind: 'null', subject }, negated);
    }
    const negated = Boolean(this.take('not'));
    if (this.take('in')) return not({ kind: 'in', subject, among: this.among() }, negated);
    if (this.take('between')) {
      const low = compare('>=');
      this.need('and');
      return not({ kind: 'and', parts: [low, compare('<=')] }, negated);
    }
    const like = this.take('like', 'ilike');
    if (like) {
      const { kind, text: pattern } = this.next;
      if (kind !== 'text' || pattern.length > LONGEST_PATTERN)
        throw this.wanting(`a pattern of up to ${LONGEST_PATTERN} characters, in single quotes`);
      this.at++;
      return not({ kind: 'like', subject, pattern, anyCase: like === 'ilike' }, negated);
    }
    if (negated) throw this.wanting('IN, BETWEEN or LIKE');
    return { kind: 'true', subject };
  }

  private factor(depth: number): Condition {
    if (depth > DEEPEST) throw bad(`it is nested more than ${DEEPEST} deep`);
    if (this.take('not')) return not(this.factor(depth + 1));
    if (!this.take('(')) return this.test();
    const inner = this.joined('or', depth + 1);
    this.need(')');
    return inner;
  }

  private joined(kind: 'and' | 'or', depth: number): Condition {
    const parts: Condition[] = [];
    do parts.push(kind === 'or' ? this.joined('and', depth) : this.factor(depth));
    while (this.take(kind));
    return parts.length === 1 ? parts[0]! : { kind, parts };
  }

  whole(): Condition {
    const condition = this.joined('or', 0);
    if (this.next.kind !== 'end') throw this.wanting('AND, OR or the end');
    return condition;
  }
}

export function parseFilter(filter: string): Condition {
  return new Parser(tokensOf(filter.normalize().trimEnd())).whole();
}
