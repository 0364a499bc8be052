// Links are a table whose `source` and `target` are row numbers, from 0, in another.
import { z } from 'zod';
import { aggregates, aggregationsSchema, orderOf, presortSchema } from '../aggregations.ts';
import {
  asId,
  type Column,
  columnOf,
  isList,
  isNumber,
  type Selected,
  StepError,
} from '../frame.ts';
import { defineStep, name } from '../step.ts';

export const linkRows = defineStep({
  summary: 'Links each row to the rows whose IDs it names',
  inputs: ['ds.id', 'ds.targets', 'ds.attribute…'],
  outputs: ['links'],
  params: { weight_column: name.optional(), weight_factor: z.number().default(1) },
  async run({ work, inputs, params }) {
    const { frame } = inputs[0]!;
    const stranger = inputs.find((input) => input.frame !== frame)?.column.name;
    if (stranger) throw new StepError('all the columns must be of one table.', stranger);
    const [id, targets, ...attributes] = inputs.map(({ column }) => column) as [
      Column,
      Column,
      ...Column[],
    ];
    if (isList(id)) throw new StepError(`"${id.name}" holds lists, and a row has one ID.`, id.name);
    const list = isList(targets) ? targets.sql : `[${targets.sql}]`;
    const perLink = (column: Column): string =>
      isList(column)
        ? `CASE WHEN len(s.${column.sql}) = size THEN s.${column.sql}[position] END`
        : `s.${column.sql}`;
    const weights =
      params.weight_column === undefined ? undefined : columnOf(frame, params.weight_column);
    if (
      weights &&
      !isNumber({ type: weights.type.replace(/(\[\])?$/, '') }) &&
      !weights.type.startsWith('VARCHAR')
    ) {
      throw new StepError(`"${weights.name}" does not hold numbers.`, weights.name);
    }
    const weight = weights ? `TRY_CAST(${perLink(weights)} AS DOUBLE)` : '1';
    const links = await work.frame(
      [
        ['source', 's.row'],
        ['target', 't.row'],
        ['source_id', `s.${id.sql}`],
        ['target_id', `t.${id.sql}`],
        ['weight', `${weight} * '${params.weight_factor}'::DOUBLE`],
        ...attributes
          .filter((column) => column !== weights)
          .map((column): Selected => [column.name, perLink(column)]),
      ],
      `FROM (SELECT *, unnest(${list}) AS wanted, generate_subscripts(${list}, 1) AS position,
         len(${list}) AS size FROM ${frame.sql}) s
       JOIN ${frame.sql} t ON ${asId('wanted')} = ${asId(`t.${id.sql}`)}`,
      { order: 's.row, position, t.row' },
    );
    return [{ ...links, linking: frame.rows }];
  },
});

export const aggregateNeighbours = defineStep({
  summary: "Adds aggregations over each row's direct neighbours",
  inputs: ['ds', 'links'],
  outputs: ['enriched'],
  params: {
    directed: z.boolean().default(false),
    presort: presortSchema,
    aggregations: aggregationsSchema,
  },
  async run({ work, inputs, params }) {
    const [frame, links] = [inputs[0]!.frame, inputs[1]!.frame];
    if (links.linking && links.linking !== frame.rows) {
      throw new StepError('these links are between the rows of another table.');
    }
    const wanted = aggregates(frame, params.aggregations, orderOf(frame, params.presort));
    if (wanted.length === 0)
      throw new StepError('aggregate_neighbours needs "aggregations".', 'aggregations');
    const [source, target] = ['source', 'target'].map(
      (end) => `${columnOf(links, end).sql}::BIGINT`,
    );
    const back = params.directed ? '' : `UNION SELECT ${target}, ${source} FROM ${links.sql}`;
    const from = `FROM (SELECT row AS centre FROM ${frame.sql})
      LEFT JOIN (SELECT DISTINCT ${source} AS centre, ${target} AS neighbour FROM ${links.sql} ${back}) USING (centre)
      LEFT JOIN ${frame.sql} ON row = neighbour GROUP BY centre`;
    const found = await work.frame(wanted, from, { like: frame, row: 'centre' });
    return [
      await work.assign(
        frame,
        found,
        wanted.map(([own]) => own),
      ),
    ];
  },
});
