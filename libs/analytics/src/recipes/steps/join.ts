import { z } from 'zod';
import { asId, columnOf, kept, type Selected, StepError } from '../frame.ts';
import { defineStep, name, names } from '../step.ts';

export const join = defineStep({
  summary: 'Joins two tables',
  inputs: ['left', 'right'],
  outputs: ['joined'],
  params: {
    on: names,
    right_on: names.optional(),
    how: z.enum(['left', 'inner', 'right', 'outer']).default('left'),
    suffix: name.default('_right'),
  },
  async run({ work, inputs, params: { on, right_on = on, how, suffix } }) {
    const [left, right] = [inputs[0]!.frame, inputs[1]!.frame];
    if (on.length !== right_on.length)
      throw new StepError('"on" and "right_on" differ in length.', 'right_on');
    const keys = on.map((key, at) => {
      const [own, other] = [columnOf(left, key), columnOf(right, right_on[at]!)];
      const cells = [`l.${own.sql}`, `r.${other.sql}`];
      return { own, other, cells: own.type === other.type ? cells : cells.map(asId) };
    });
    const unmatched = how === 'right' || how === 'outer';
    const ours = left.columns.map((column): Selected => {
      const key = unmatched ? keys.find(({ own }) => own === column) : undefined;
      return [column.name, key ? `coalesce(${key.cells.join(', ')})` : `l.${column.sql}`];
    });
    const taken = new Set(left.columns.map((column) => column.name.toLowerCase()));
    const theirs = kept(
      right.columns.filter((column) => !keys.some(({ other }) => other === column)),
      'r.',
    ).map(([own, sql]): Selected => [taken.has(own.toLowerCase()) ? own + suffix : own, sql]);
    const from = `FROM ${left.sql} l ${how === 'outer' ? 'FULL' : how} JOIN ${right.sql} r
      ON ${keys.map(({ cells }) => cells.join(' = ')).join(' AND ')}`;
    return [await work.frame([...ours, ...theirs], from, { order: 'l.row, r.row' })];
  },
});
