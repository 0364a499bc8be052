// Steps that treat each row by itself.
import { literal } from '@tunery/datasets';
import { z } from 'zod';
import { evaluate } from '../expression.ts';
import { isList, kept, StepError } from '../frame.ts';
import { defineStep, name } from '../step.ts';

export const splitString = defineStep({
  summary: 'Splits text into a list',
  inputs: ['ds.text'],
  outputs: ['ds.list'],
  takesText: true,
  params: { separator: name.default(','), strip: z.boolean().default(true) },
  async run({ work, inputs, params }) {
    const { frame, column } = inputs[0]!;
    if (isList(column)) throw new StepError(`"${column.name}" holds lists already.`, column.name);
    const parts = `string_split(${column.sql}::VARCHAR, ${literal(params.separator)})`;
    const sql = params.strip
      ? `list_filter(list_transform(${parts}, lambda p: trim(p)), lambda p: p <> '')`
      : parts;
    return [await work.frame([['list', sql]], `FROM ${frame.sql}`, { like: frame })];
  },
});

export const filterRows = defineStep({
  summary: 'Keeps the rows that meet a condition',
  inputs: ['ds'],
  outputs: ['kept'],
  params: { where: name, exclude: z.boolean().default(false) },
  async run({ work, inputs, params }) {
    const { frame } = inputs[0]!;
    const meets = await evaluate(work, frame, params.where, '::BOOLEAN');
    const from = `FROM ${frame.sql} ${params.exclude ? 'ANTI' : 'SEMI'} JOIN (FROM ${meets.sql} WHERE c0) USING (row)`;
    return [await work.frame(kept(frame.columns), from, { like: frame })];
  },
});

export const derive = defineStep({
  summary: 'Computes a column',
  inputs: ['ds'],
  outputs: ['ds.column'],
  params: { expression: name },
  async run({ work, inputs, params }) {
    return [await evaluate(work, inputs[0]!.frame, params.expression)];
  },
});
