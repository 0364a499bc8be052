import { basename, dirname, resolve } from 'node:path';
import { InputError } from '@tunery/contracts';
import {
  Field,
  FixedSizeList,
  Float32,
  makeData,
  makeVector,
  type RecordBatch,
  Table,
  Utf8,
  vectorFromArray,
} from 'apache-arrow';
import {
  nameOfSide,
  type Side,
  type StageOptions,
  type VectorBatch,
  type VectorSink,
} from './sink.ts';

function toArrow(
  { ids, labels, values }: VectorBatch,
  { dimensions, model }: StageOptions,
): RecordBatch[] {
  const child = makeData({ type: new Float32(), length: values.length, data: values });
  const type = new FixedSizeList(dimensions, new Field('item', new Float32(), true));
  return new Table({
    id: vectorFromArray(ids, new Utf8()),
    vector: makeVector(makeData({ type, length: ids.length, child })),
    label: vectorFromArray(labels ?? ids, new Utf8()),
    model: vectorFromArray(
      ids.map(() => model),
      new Utf8(),
    ),
  }).batches;
}

/** `lancedb://DIR/TABLE`. An overwrite is one commit in Lance, so a table is never half replaced. */
export async function openSink(url: string): Promise<VectorSink> {
  const path = url.slice('lancedb://'.length);
  const name = basename(path);
  if (!path.includes('/') || !/^[\w.-]+$/.test(name)) {
    throw new InputError(
      `Write "${url}" as lancedb://DIR/TABLE, with letters, digits, _ - . in TABLE.`,
    );
  }
  // Read as the library loads; by default it warns on stderr about every new table.
  process.env.LANCEDB_LOG ??= 'error';
  const { connect } = await import('@lancedb/lancedb');
  const database = await connect(resolve(dirname(path)));
  return {
    async stage(options) {
      const staged = {
        items: new Map<unknown, RecordBatch[]>(),
        users: new Map<unknown, RecordBatch[]>(),
      };
      const tableOf = (side: Side): Table => new Table([...staged[side].values()].flat());
      return {
        write: async (side, batch) => void staged[side].set(batch.ids[0], toArrow(batch, options)),
        count: async (side) => tableOf(side).numRows,
        async commit() {
          for (const side of ['users', 'items'] as const) {
            const table = nameOfSide(name, side);
            if (staged[side].size > 0)
              (await database.createTable(table, tableOf(side), { mode: 'overwrite' })).close();
            else if ((await database.tableNames()).includes(table)) await database.dropTable(table);
          }
        },
        abort: async () => {},
      };
    },
    close: async () => database.close(),
  };
}
