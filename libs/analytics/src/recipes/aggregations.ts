// The aggregation functions, which several steps share.
import { literal } from '@tunery/datasets';
import { z } from 'zod';
import { idOrder } from '../sql.ts';
import {
  asId,
  type Column,
  columnOf,
  type Frame,
  isList,
  isNumber,
  listColumn,
  type Selected,
  StepError,
} from './frame.ts';
import { names } from './step.ts';

interface Use {
  cell: string;
  column: Column;
  /** SQL for the group's filled cells, as a list in row order. */
  cells: string;
  value: string | number | boolean | null | undefined;
}

function numeric({ cell, column }: Use): string {
  if (isNumber(column)) return cell;
  if (column.type === 'BOOLEAN') return `${cell}::INT`;
  throw new StepError(
    `"${column.name}" does not hold numbers. Convert it with derive and TRY_CAST.`,
    column.name,
  );
}

function matches({ cell, column, value }: Use): string {
  if (value === undefined)
    throw new StepError('count_where and percent_where need a "value".', column.name);
  if (value === null) return `${cell} IS NULL`;
  const text = literal(String(value));
  if (isList(column)) return `list_contains(${cell}::VARCHAR[], ${text})`;
  if (column.type === 'VARCHAR') return `${cell} = ${text}`;
  return isNumber(column) ? `${cell} = TRY_CAST(${text} AS DOUBLE)` : `${asId(cell)} = ${text}`;
}

/** SQL for a list without its repeats, which `list_distinct` would also shuffle. */
function distinctInOrder(list: string): string {
  return `list_transform([${list}], lambda l: list_select(l, list_sort(list_transform(
    list_distinct(l), lambda x: list_position(l, x)))))[1]`;
}

const FUNCTIONS = {
  n: () => 'count(row)',
  size: () => 'count(row)',
  count: ({ cell }) => `count(${cell})`,
  sum: (use) => {
    const sum = `coalesce(sum(${numeric(use)}), 0)`;
    return /INT|BOOL/.test(use.column.type) ? `${sum}::BIGINT` : sum;
  },
  mean: (use) => `avg(${numeric(use)})`,
  min: ({ cell }) => `min(${cell})`,
  max: ({ cell }) => `max(${cell})`,
  // Of equally common values, the least.
  mode: ({ cell }) => `list_sort(list_transform(map_entries(histogram(${cell})),
    lambda e: {n: -e.value::BIGINT, value: e.key}))[1].value`,
  first: ({ cells }) => `${cells}[1]`,
  last: ({ cells }) => `${cells}[-1]`,
  unique: ({ cells }) => distinctInOrder(cells),
  n_unique: ({ cell }) => `count(DISTINCT ${cell})`,
  list: ({ cells }) => cells,
  concatenate: ({ cells, value }) => `array_to_string(${cells}, ${literal(String(value ?? ', '))})`,
  concat_lists: ({ cells, column }) => listColumn(column) && `flatten(${cells})`,
  count_where: (use) => `count(row) FILTER (${matches(use)})`,
  percent_where: (use) => `100 * count(row) FILTER (${matches(use)}) / nullif(count(row), 0)`,
} satisfies Record<string, (use: Use) => string>;

export const aggregationsSchema = z
  .record(
    z.string(),
    z.record(
      z.string(),
      z.strictObject({
        func: z.enum(Object.keys(FUNCTIONS) as (keyof typeof FUNCTIONS)[]),
        value: z.union([z.string(), z.number(), z.boolean(), z.null()]).optional(),
      }),
    ),
  )
  .default({});

export const presortSchema = z
  .strictObject({
    columns: names,
    ascending: z.union([z.boolean(), z.array(z.boolean())]).default(true),
  })
  .refine(
    ({ columns, ascending }) => !Array.isArray(ascending) || ascending.length === columns.length,
    'give one "ascending", or one per column',
  )
  .optional();

/** SQL to sort by a column. Text that spells numbers goes in their order. */
export const sortKey = ({ sql, type }: Column, way = 'ASC'): string =>
  type === 'VARCHAR' ? idOrder(sql, way) : `${sql} ${way}`;

/** SQL for the order of rows within a group. */
export function orderOf(frame: Frame, presort: z.output<typeof presortSchema>): string {
  const keys = (presort?.columns ?? []).map((name, at) => {
    const ascending = Array.isArray(presort?.ascending)
      ? presort.ascending[at]
      : presort?.ascending;
    return sortKey(columnOf(frame, name), ascending ? 'ASC' : 'DESC');
  });
  return [...keys, 'row'].join(', ');
}

/** Aggregates over the columns of `frame`. Empty cells are left out, except by `n` and `size`. */
export function aggregates(
  frame: Frame,
  wanted: z.output<typeof aggregationsSchema>,
  order = 'row',
): Selected[] {
  return Object.entries(wanted).flatMap(([input, outputs]) => {
    const column = columnOf(frame, input);
    const cell = column.sql;
    const cells = `coalesce(list(${cell} ORDER BY ${order}) FILTER (${cell} IS NOT NULL), [])`;
    return Object.entries(outputs).map(([name, { func, value }]): Selected => [
      name,
      FUNCTIONS[func]({ cell, column, cells, value }),
    ]);
  });
}
