import { nameSchema } from '@tunery/contracts';
import { describeReading, nameRank, summarizeReading } from '@tunery/datasets';
import { countOf, datasetOf } from '../../sql.ts';
import { columnOf, StepError } from '../frame.ts';
import { defineStep, names } from '../step.ts';

const role = names.optional();

export const createProject = defineStep({
  summary: 'Stores a table as a dataset, ready to tune or mine',
  inputs: ['ds'],
  outputs: [],
  params: {
    name: nameSchema,
    user: role,
    item: role,
    basket: role,
    time: role,
    value: role,
    utility: role,
    price: role,
    label: role,
    text: role,
    group: role,
    context: role,
    event: role,
  },
  async run({ work, inputs, params: { name, ...given }, rehearsal, store }) {
    const { frame } = inputs[0]!;
    const roles = Object.entries(given).map(([own, columns]) => [
      own,
      columns?.map((column) => columnOf(frame, column).name),
    ]);
    if (!given.item && !frame.columns.some((column) => nameRank('item', column.name) >= 0)) {
      throw new StepError('no column is named like an item. Name one with "item".');
    }
    if (rehearsal) {
      store(name);
      return [];
    }
    if ((await countOf(work.session, frame.sql)) === 0)
      throw new StepError('there are no rows to store.');
    const dataset = await datasetOf(work.session, work.named(frame), Object.fromEntries(roles));
    work.notes.push(summarizeReading(dataset.report), ...describeReading(dataset.report));
    store(name, dataset);
    return [];
  },
});
