import { z } from 'zod';
import {
  aggregates,
  aggregationsSchema,
  orderOf,
  presortSchema,
  sortKey,
} from '../aggregations.ts';
import { columnOf, kept, listColumn } from '../frame.ts';
import { defineStep, name, names } from '../step.ts';

export const aggregate = defineStep({
  summary: 'A row per group',
  inputs: ['ds'],
  outputs: ['groups'],
  params: {
    by: names,
    presort: presortSchema,
    sort_groups: z.boolean().default(false),
    aggregations: aggregationsSchema,
  },
  async run({ work, inputs, params }) {
    const { frame } = inputs[0]!;
    const keys = params.by.map((key) => columnOf(frame, key));
    const selected = [
      ...kept(keys),
      ...aggregates(frame, params.aggregations, orderOf(frame, params.presort)),
    ];
    const from = `FROM ${frame.sql} GROUP BY ${keys.map(({ sql }) => sql).join(', ')}`;
    const order = params.sort_groups ? keys.map((key) => sortKey(key)).join(', ') : 'min(row)';
    return [await work.frame(selected, from, { order })];
  },
});

export const aggregateListItems = defineStep({
  summary: 'A row per element of a column of lists',
  inputs: ['ds'],
  outputs: ['items'],
  params: {
    split_column: name,
    by: names.optional(),
    unique_rows: z.boolean().default(false),
    rows_as_str: z.boolean().default(false),
    presort: presortSchema,
    aggregations: aggregationsSchema,
  },
  async run({ work, inputs, params }) {
    const { frame } = inputs[0]!;
    const lists = listColumn(columnOf(frame, params.split_column));
    const keys = (params.by ?? []).map((key) => columnOf(frame, key));
    const order = orderOf(frame, params.presort);
    const once = params.unique_rows
      ? 'QUALIFY position = min(position) OVER (PARTITION BY row, element)'
      : '';
    const from = `FROM (FROM (SELECT *, unnest(${lists.sql}) AS element,
        generate_subscripts(${lists.sql}, 1) AS position FROM ${frame.sql}) WHERE element IS NOT NULL ${once})
      GROUP BY ${[...keys.map(({ sql }) => sql), 'element'].join(', ')}`;
    const made = await work.frame(
      [
        ...kept(keys),
        [lists.name, 'element'],
        ['count', 'count(*)'],
        ['rows', `list(row${params.rows_as_str ? '::VARCHAR' : ''} ORDER BY ${order})`],
        ...aggregates(frame, params.aggregations, order),
      ],
      from,
      { order: 'min((row, position))' },
    );
    return [made];
  },
});
