import { fit } from '@tunery/algorithms';
import { z } from 'zod';
import { countOf, datasetOf, rowsSql } from '../../sql.ts';
import { asId, type Frame, isList, listColumn } from '../frame.ts';
import { defineStep, type Input, type StepCall } from '../step.ts';

const PARAMS = {
  size: z.int().min(1).max(1024).default(48),
  sg: z.literal([0, 1, true, false]).default(1),
  negative: z.int().min(1).max(1000).default(20),
  alpha: z.number().gt(0).max(1).default(0.025),
  window: z
    .union([z.int().min(0).max(10_000), z.literal('all')], 'give a whole number, or "all"')
    .default(5),
  min_count: z.int().min(1).default(3),
  iter: z.int().min(1).max(1000).default(10),
  sample: z.number().min(0).max(1).default(0.001),
};
type Call = StepCall<z.output<z.ZodObject<typeof PARAMS>>>;

/** SQL for `(row, item, position)`: the items that each row names. */
function itemsOf({ frame, column }: Input): string {
  const list = isList(column) ? column.sql : `[${column.sql}]`;
  return `(SELECT row, ${asId('cell')} AS item, position FROM (SELECT row, unnest(${list}) AS cell,
    generate_subscripts(${list}, 1) AS position FROM ${frame.sql}) WHERE trim(cell::VARCHAR) <> '')`;
}

/** SQL for `(item, vector)`, learned by item2vec. An item under `min_count` has none. */
async function train({ work, params }: Call, sessions: Input): Promise<string> {
  const { session, seed } = work;
  listColumn(sessions.column);
  const events = await work.table(`FROM ${itemsOf(sessions)} ORDER BY row, position`);
  const common = `(SELECT item FROM ${events} GROUP BY item HAVING count(*) >= ${params.min_count})`;
  const rows = [];
  if ((await countOf(session, common)) > 0) {
    const dataset = await datasetOf(session, `FROM ${events}`, { basket: 'row', item: 'item' });
    const model = await fit(dataset, {
      algorithm: 'item2vec',
      seed,
      params: {
        factors: params.size,
        architecture: params.sg ? 'skipgram' : 'cbow',
        negative: params.negative,
        learningRate: params.alpha,
        window: params.window === 'all' ? 0 : params.window,
        minCount: params.min_count,
        iterations: params.iter,
        subsampling: params.sample,
        scoring: 'cosine',
      },
      ...session.call,
    });
    const { dimensions, items } = model.vectors();
    model.dispose();
    for (const [at, item] of items.ids.entries()) {
      rows.push({
        item,
        vector: [...items.values.subarray(at * dimensions, (at + 1) * dimensions)],
      });
    }
  } else
    work.notes.push(
      `No item occurs ${params.min_count} times, so there are no vectors. Lower min_count.`,
    );
  return `(FROM ${await rowsSql(session, rows, { item: 'VARCHAR', vector: 'FLOAT[]' })} SEMI JOIN ${common} USING (item))`;
}

/** The mean vector of each row's items. */
async function embed(call: Call, subjects: Input, sessions: Input): Promise<Frame[]> {
  const vectors = await train(call, sessions);
  const means = Array.from({ length: call.params.size }, (_, at) => `avg(vector[${at + 1}])`);
  const from = `FROM ${itemsOf(subjects)} JOIN ${vectors} USING (item) GROUP BY row`;
  return [
    await call.work.frame([['embedding', `[${means.join(', ')}]::FLOAT[]`]], from, {
      like: subjects.frame,
    }),
  ];
}

export const embedItems = defineStep({
  summary: 'A vector for each item, by item2vec on lists of items',
  inputs: ['items.id', 'sessions.items'],
  outputs: ['items.embedding'],
  params: PARAMS,
  run: (call) => embed(call, call.inputs[0]!, call.inputs[1]!),
});

export const embedSessions = defineStep({
  summary: "A vector for each list of items: the mean of its items' vectors",
  inputs: ['sessions.items'],
  outputs: ['sessions.embedding'],
  params: PARAMS,
  run: (call) => embed(call, call.inputs[0]!, call.inputs[0]!),
});
