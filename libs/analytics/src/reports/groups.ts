// Gives a dataset more context columns, among them RFM segments as its groups.
import { type CallOptions, InputError } from '@tunery/contracts';
import { Dataset, nativeSync, type ReadOptions, Session } from '@tunery/datasets';
import { type CodedColumn, type EventColumns, EventTable } from '@tunery/native';
import { recoded } from './lookups.ts';
import { scoreCustomers } from './rfm.ts';
import { Sales } from './sales.ts';

/** `dataset` with these context columns, in place of any of the same names. */
export function withContext(
  dataset: Dataset,
  columns: EventColumns,
  added: Map<string, CodedColumn>,
  group = dataset.report.columns.group,
): Dataset {
  const context = [
    ...(columns.context ?? []).filter(({ name }) => !added.has(name)),
    ...[...added].map(([name, column]) => ({ name, column })),
  ];
  const table = nativeSync(() => EventTable.create({ ...columns, context }));
  return new Dataset(table, { ...dataset.report, columns: { ...dataset.report.columns, group } });
}

/** `rfm`, or `rfm:3` for three tiles a score. */
export function isRfmGroup(groupBy: unknown): groupBy is string {
  return typeof groupBy === 'string' && /^rfm(:|$)/.test(groupBy);
}

/** The dataset, with each row's group the RFM segment of its customer. */
async function withRfmGroups(
  dataset: Dataset,
  groupBy: string,
  call: CallOptions,
): Promise<Dataset> {
  const tiles = /^rfm(?::([1-9]|10))?$/.exec(groupBy);
  if (!tiles)
    throw new InputError(`--group-by cannot be "${groupBy}": write rfm, or rfm:1 to rfm:10.`);
  if (dataset.has('group')) throw new InputError('The dataset has groups already.');
  const scores = await Session.use(call, async (session) => {
    await scoreCustomers(await Sales.open(session, dataset), { tiles: Number(tiles[1] ?? 10) });
    return session.all<{ customer: string; segment: number }>(
      'SELECT customer, segment FROM scores',
    );
  });
  const segments = new Map(scores.map(({ customer, segment }) => [customer, String(segment)]));
  const columns = dataset.table.columns();
  const customers = columns.user!;
  const group = recoded(
    customers,
    customers.names.map((name) => segments.get(name)),
  );
  return withContext(dataset, columns, new Map([['group', group]]), groupBy);
}

/** Reads as `options` say, where the group may also be an RFM segment. */
export async function readGrouped(
  read: (options: ReadOptions & CallOptions) => Promise<Dataset>,
  options: ReadOptions & CallOptions,
): Promise<Dataset> {
  const { group, needs = [], signal, threads } = options;
  if (!isRfmGroup(group)) return read(options);
  const scored = {
    group: undefined,
    ignores: undefined,
    needs: [...needs, 'user' as const, 'time' as const],
  };
  return withRfmGroups(await read({ ...options, ...scored }), group, { signal, threads });
}
