// step(inputs, {"json": "params"}) -> (outputs), with # comments.
import { InputError } from '@tunery/contracts';

/** A table, or one of its columns. `at` is an offset in the recipe. */
export interface Reference {
  table: string;
  column?: string;
  at: number;
}

export interface Statement {
  step: string;
  at: number;
  inputs: Reference[];
  params: Record<string, unknown>;
  /** Each key and string among the parameters, with the path to it. */
  marks: { path: string[]; text: string; at: number }[];
  outputs: Reference[];
}

/** A fault at an offset. `located` turns it into a sentence with a line and column. */
export class RecipeError extends Error {
  constructor(
    message: string,
    readonly at: number,
  ) {
    super(message);
  }
}

export function located(recipe: string, name: string, at: number, message: string): string {
  const lines = recipe.slice(0, at).split('\n');
  return `${name}, line ${lines.length}, column ${Array.from(lines.at(-1)!).length + 1}: ${message}`;
}

const MAX_LENGTH = 2 ** 19;
const MAX_DEPTH = 32;
const GAP = /(?:[\s\u200b]|#.*)*/y;
const NAME = /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy;
const NUMBER = /-?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?/iy;
// Word processors curl quotes, and Python users type single ones.
const STRING = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[“„][^“”\n]*[”“]|‘[^’\n]*’/y;
const WORDS: Record<string, boolean | null> = { true: true, false: false, null: null, none: null };

class Parser {
  #at = 0;

  constructor(private readonly text: string) {}

  /** The offset of the next token. */
  #here(): number {
    GAP.lastIndex = this.#at;
    GAP.test(this.text);
    return (this.#at = GAP.lastIndex);
  }

  #take(token: RegExp | string): string | undefined {
    const at = this.#here();
    let found: string | undefined;
    if (typeof token === 'string') found = this.text.startsWith(token, at) ? token : undefined;
    else {
      token.lastIndex = at;
      found = token.exec(this.text)?.[0];
    }
    this.#at += found?.length ?? 0;
    return found;
  }

  #fail(wanted: string): never {
    const at = this.#here();
    const [next] = /^(?:[\p{L}\p{N}_]{1,30}|.)/u.exec(this.text.slice(at, at + 60)) ?? [];
    const found =
      next === undefined ? 'the recipe ends' : next === '"' ? 'found a quote' : `found "${next}"`;
    throw new RecipeError(`expected ${wanted}, but ${found}.`, at);
  }

  #need(token: RegExp | string, wanted = `"${String(token)}"`): string {
    return this.#take(token) ?? this.#fail(wanted);
  }

  /** Elements up to `close`, parted by commas; one more may trail. */
  #each(close: string, element: () => void): void {
    while (!this.#take(close)) {
      element();
      if (!this.#take(',')) return void this.#need(close, `"," or "${close}"`);
    }
  }

  #string(wanted: string): string {
    const at = this.#here();
    if (/["']/.test(this.text[at] ?? '')) wanted = 'a string that is closed on its line';
    const inner = this.#need(STRING, wanted).slice(1, -1);
    const json = inner.replace(
      /\\.|["\t]/g,
      (mark) => ({ "\\'": "'", '"': '\\"', '\t': '\\t' })[mark] ?? mark,
    );
    try {
      const text = JSON.parse(`"${json}"`) as string;
      if (!text.includes('\0')) return text.normalize();
    } catch {
      // Reported below.
    }
    throw new RecipeError('this string has a bad escape. Write a backslash as \\\\.', at);
  }

  #value(path: string[], marks: Statement['marks']): unknown {
    const at = this.#here();
    if (path.length > MAX_DEPTH) throw new RecipeError('the parameters are nested too deep.', at);
    if (this.#take('[')) {
      const values: unknown[] = [];
      this.#each(']', () => values.push(this.#value([...path, String(values.length)], marks)));
      return values;
    }
    if (this.#take('{')) {
      const entries = new Map<string, unknown>();
      this.#each('}', () => {
        const start = this.#here();
        const key = this.#take(NAME) ?? this.#string('a key, or "}"');
        if (entries.has(key)) throw new RecipeError(`"${key}" is given twice.`, start);
        if (key === '__proto__') throw new RecipeError(`"${key}" cannot be a key.`, start);
        marks.push({ path: [...path, key], text: key, at: start });
        this.#need(':');
        entries.set(key, this.#value([...path, key], marks));
      });
      return Object.fromEntries(entries);
    }
    const number = this.#take(NUMBER);
    if (number) return Number(number);
    const word = this.#take(/(?:true|false|null|none)\b/iy);
    if (word) return WORDS[word.toLowerCase()];
    const text = this.#string('a value, with text in quotes');
    marks.push({ path, text, at });
    return text;
  }

  #reference(): Reference {
    const at = this.#here();
    const table = this.#need(NAME, 'a table such as ds, or a column such as ds.name');
    if (this.#take('.'))
      return { table, at, column: this.#need(NAME, 'a column; write odd names as ds["a name"]') };
    if (!this.#take('[')) return { table, at };
    const column = this.#string("a column's name in quotes");
    this.#need(']');
    return { table, at, column };
  }

  #statement(): Statement {
    const at = this.#here();
    const step = this.#need(NAME, 'a step, such as aggregate(ds, {…}) -> (out)');
    const statement: Statement = { step, at, inputs: [], params: {}, marks: [], outputs: [] };
    let ended = false;
    this.#need('(');
    this.#each(')', () => {
      if (ended) this.#fail('")" after the parameters');
      ended = this.text[this.#here()] === '{';
      if (ended) statement.params = this.#value([], statement.marks) as Statement['params'];
      else statement.inputs.push(this.#reference());
    });
    if (this.#take(/->|=>|→|[–—]>/y)) {
      if (this.#take('(')) this.#each(')', () => statement.outputs.push(this.#reference()));
      else statement.outputs.push(this.#reference());
    }
    this.#take(';');
    return statement;
  }

  statements(): Statement[] {
    const statements = [];
    while (this.#here() < this.text.length) statements.push(this.#statement());
    if (statements.length === 0) throw new RecipeError('there are no steps.', 0);
    return statements;
  }
}

export function parseRecipe(recipe: string): Statement[] {
  if (recipe.length > MAX_LENGTH) {
    throw new InputError(
      `A recipe holds at most ${MAX_LENGTH} characters. Put long lists in a table, and join it.`,
    );
  }
  return new Parser(recipe).statements();
}
