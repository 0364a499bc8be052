import { type EventInput, MAX_EVENTS, throwIfCancelled } from '@tunery/contracts';
import { type Dataset, lastTimeOf, tableKind, writeTable } from '@tunery/datasets';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { type ReadFlags, readInput, withReadFlags } from '../input.ts';
import { counted } from '../terminal/format.ts';

/** By the stage in a row's signal. */
const KINDS = ['remove', 'refund', 'view', 'cart', 'purchase'];

/** Each row's `id` comes from the file's content, so that a file sent twice counts once. */
async function* batchesOf(data: Dataset): AsyncGenerator<EventInput[]> {
  const { item, user, basket, time, value, signals } = data.table.columns();
  const [owner, stem] = [(user ?? basket)!, (await data.hash()).slice(0, 20)];
  const times = lastTimeOf(data) === undefined ? undefined : time;
  const known = (cell = NaN): number | undefined => (Number.isNaN(cell) ? undefined : cell);
  for (let start = 0; start < data.rows; start += MAX_EVENTS) {
    yield Array.from({ length: Math.min(MAX_EVENTS, data.rows - start) }, (_, at) => {
      const row = start + at;
      return {
        id: `${stem}.${row}`,
        user: owner.names[owner.codes[row]!],
        item: item.names[item.codes[row]!]!,
        event: signals && KINDS[signals[row]! % 8],
        // A dataset's values have seven digits, and 19.72 should not become 19.719999.
        value: known(Number(value?.[row]!.toPrecision(7))),
        time: known(times?.[row]),
      };
    });
  }
}

async function send(context: Context, flags: ReadFlags, name: string, file: string): Promise<void> {
  const data = await readInput(context, file, flags, ['user']);
  const client = await context.client();
  const total = { stored: 0, duplicates: 0, unknownItems: 0, futureTimes: 0 };
  for await (const batch of batchesOf(data)) {
    throwIfCancelled(context.call.signal);
    const receipt = await client.events.send(name, batch);
    for (const key of Object.keys(total) as (keyof typeof total)[]) total[key] += receipt[key];
    const done = total.stored + total.duplicates;
    context.progress.show({ stage: 'sending', done, total: data.rows });
  }
  const remarks: [number, string][] = [
    [total.duplicates, 'had been stored before'],
    [total.unknownItems, 'named an item that the model does not know'],
    [total.futureTimes, 'lay in the future, and got the present time'],
  ];
  context.print(total, () => [
    `Stored ${counted(total.stored, 'event')} for ${name}.`,
    ...remarks.flatMap(([count, what]) => (count ? `${counted(count, 'event')} ${what}.` : [])),
  ]);
}

async function save(context: Context, _flags: object, name: string, target: string): Promise<void> {
  tableKind(target);
  const client = await context.client();
  const columns = {
    user: 'text',
    item: 'text',
    event: 'text',
    value: 'number',
    time: 'text',
    session: 'text',
    id: 'text',
    request: 'text',
  } as const;
  async function* batches(): AsyncGenerator<object[]> {
    for await (const page of client.events.list(name))
      yield page.map((stored) => ({
        ...stored,
        event: stored.event ?? stored.meaning,
        time: new Date(stored.time).toISOString(),
      }));
  }
  const { count } = await writeTable(target, { columns, batches: batches() }, context.call);
  context.print({ count }, () => `Wrote ${counted(count, 'event')}.`);
}

async function erase(context: Context, _flags: object, name: string, user: string): Promise<void> {
  const erased = await (await context.client()).events.erase(name, user);
  context.print(
    erased,
    () =>
      `Erased ${counted(erased.events, 'event')} and ${counted(erased.impressions, 'impression')}. ${name} now answers for ${user} as for a stranger.`,
  );
}

export function define(program: Command): void {
  const events = withExample(
    program.command('events').description('Tell a model what its users have done since training'),
    'events send shop today.csv',
  );
  const verb = (name: string, description: string, example: string): Command =>
    withExample(
      events.command(name).description(description).argument('<model>'),
      `events ${name} shop ${example}`,
    );
  withReadFlags(
    verb('send', "Store a file's rows as events", 'today.csv').argument('<file>'),
  ).action(action(send));
  verb('export', "Write a model's events to a table", 'events.parquet')
    .argument('<target>', 'A .parquet, .csv, .json or .jsonl file, or a postgres:// URL')
    .action(action(save));
  verb('erase', "Delete a user's events and impressions, and forget their history", 'C42')
    .argument('<user>')
    .action(action(erase));
}
