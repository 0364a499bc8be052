// What can be told from the text alone: steps, parameters, and which tables exist by then.
import { z } from 'zod';
import { RecipeError, type Reference, type Statement } from './parse.ts';
import type { Step } from './step.ts';
import { STEPS } from './steps/index.ts';

export interface Checked extends Statement {
  definition: Step;
}

function checkParams(
  { step, params, marks, at }: Statement,
  definition: Step,
): Statement['params'] {
  // In JSON, null is how an option is left out.
  const given = Object.fromEntries(Object.entries(params).filter(([, value]) => value !== null));
  const { data, error } = z.strictObject(definition.params).safeParse(given);
  if (data) return data;
  const issue = error.issues.find(({ code }) => code === 'unrecognized_keys') ?? error.issues[0]!;
  const stray = issue.code === 'unrecognized_keys' ? issue.keys[0] : undefined;
  const path = [...issue.path.map(String), ...(stray === undefined ? [] : [stray])];
  const mark = marks
    .filter((own) => own.path.every((key, depth) => key === path[depth]))
    .reduce<Statement['marks'][number] | undefined>(
      (best, own) => (own.path.length > (best?.path.length ?? 0) ? own : best),
      undefined,
    );
  const name = path.join('.');
  const cause =
    issue.code === 'invalid_value'
      ? `choose from ${issue.values.join(', ')}`
      : issue.message.replace(/^[^:]*: /, '');
  const known =
    path.length === 1 ? ` Its parameters are: ${Object.keys(definition.params).join(', ')}.` : '';
  const message =
    stray !== undefined
      ? `${step} has no parameter "${name}".${known}`
      : mark?.path.length === path.length || /^\d+$/.test(path.at(-1)!)
        ? `"${name}" is not valid: ${cause}.`
        : `${step} needs the parameter "${name}".`;
  throw new RecipeError(message, mark?.at ?? at);
}

function checkReferences(statement: Statement, definition: Step, side: 'inputs' | 'outputs'): void {
  const [given, wanted] = [statement[side], definition[side]];
  const outputs = definition.outputs.length > 0 ? ` -> (${definition.outputs.join(', ')})` : '';
  const usage = `Write ${statement.step}(${definition.inputs.join(', ')}, {…})${outputs}.`;
  if (given.length < wanted.filter((name) => !/[?…]$/.test(name)).length) {
    throw new RecipeError(`${statement.step} needs more ${side}. ${usage}`, statement.at);
  }
  given.forEach(({ column, at }: Reference, place) => {
    const form = wanted[place] ?? (wanted.at(-1)?.endsWith('…') ? wanted.at(-1) : undefined);
    if (form === undefined)
      throw new RecipeError(`${statement.step} has too many ${side}. ${usage}`, at);
    if (form.includes('.') !== (column !== undefined)) {
      throw new RecipeError(
        `this must be a ${column === undefined ? 'column' : 'table'}. ${usage}`,
        at,
      );
    }
  });
}

export function checkRecipe(statements: Statement[], inputs: string[]): Checked[] {
  const tables = new Set(inputs);
  return statements.map((statement) => {
    const { step, at, outputs } = statement;
    if (!Object.hasOwn(STEPS, step)) {
      throw new RecipeError(
        `there is no step "${step}". The steps are: ${Object.keys(STEPS).join(', ')}.`,
        at,
      );
    }
    const definition = STEPS[step]!;
    checkReferences(statement, definition, 'inputs');
    checkReferences(statement, definition, 'outputs');
    const lost = statement.inputs.find(({ table }) => !tables.has(table));
    if (lost) {
      throw new RecipeError(
        `there is no table "${lost.table}" yet. There are: ${[...tables].join(', ')}.`,
        lost.at,
      );
    }
    outputs.forEach(({ table, column, at: own }, place) => {
      const first = statement.inputs[0]!.table;
      if (column !== undefined && table !== first)
        throw new RecipeError(`this column must go into ${first}.`, own);
      if (outputs.findIndex((other) => other.table === table) < place) {
        throw new RecipeError(`two outputs are named ${table}.`, own);
      }
      tables.add(table);
    });
    return { ...statement, definition, params: checkParams(statement, definition) };
  });
}
