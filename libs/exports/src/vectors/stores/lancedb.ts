import { existsSync } from 'node:fs';
import { link, mkdir, readdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '@tunery/contracts';
import {
  Bool,
  Field,
  FixedSizeList,
  Float32,
  Float64,
  List,
  makeData,
  makeVector,
  Table,
  Utf8,
  type Vector,
  vectorFromArray,
} from 'apache-arrow';
import type { Layout, Switch, VectorRow, VectorSink } from '../sink.ts';
import { indexesOf, type KeptIndex } from './lancedb-indexes.ts';

/** A reader that opened an older version may go on using it for this long. */
const KEEP_MS = 3_600_000;

/** The first release left no mark on its tables, so ours are known by their columns, and by more below. */
const OUR_COLUMNS = /^id,vector,(semantic,)?label,model$/;
/** `NAME/VERSION`, or the random one of a model that is in no registry. */
const OUR_STAMP = /\/\d+$|^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

function vectorColumn(vectors: Float32Array[]): Vector {
  const size = vectors[0]!.length;
  const data = new Float32Array(size * vectors.length);
  vectors.forEach((vector, row) => data.set(vector, row * size));
  const child = makeData({ type: new Float32(), length: data.length, data });
  const type = new FixedSizeList(size, new Field('item', new Float32(), true));
  return makeVector(makeData({ type, length: vectors.length, child }));
}

const TYPES = {
  text: () => new Utf8(),
  number: () => new Float64(),
  boolean: () => new Bool(),
  list: () => new List(new Field('item', new Utf8(), true)),
};
/** In a table's metadata: which of its columns are a catalog's, and so ours too. */
const ATTRIBUTES = 'tunery.attributes';

function toArrow(rows: VectorRow[], { fields = [] }: Layout): Table {
  const text = (field: 'id' | 'label' | 'model'): Vector =>
    vectorFromArray(
      rows.map((row) => row[field]),
      new Utf8(),
    );
  const attributes = fields.map(({ name, type }) => {
    const cells = rows.map((row) =>
      Object.hasOwn(row.attributes ?? {}, name) ? row.attributes![name] : null,
    );
    return [name, vectorFromArray(cells, TYPES[type]())] as const;
  });
  const table = new Table({
    id: text('id'),
    vector: vectorColumn(rows.map(({ vector }) => vector)),
    ...(rows[0]!.semantic && { semantic: vectorColumn(rows.map(({ semantic }) => semantic!)) }),
    label: text('label'),
    model: text('model'),
    ...Object.fromEntries(attributes),
  });
  if (fields.length > 0)
    table.schema.metadata.set(ATTRIBUTES, fields.map(({ name }) => name).join());
  return table;
}

/** A table's manifests. Lance names them so that the newest sorts first, or else by version. */
async function newestManifest(table: string): Promise<string> {
  const names = (await readdir(join(table, '_versions'))).filter((name) =>
    name.endsWith('.manifest'),
  );
  const age = (name: string): bigint =>
    BigInt(name.replace(/\D/g, '')) * (name.length > 20 ? 1n : -1n);
  return names.reduce((a, b) => (age(a) < age(b) ? a : b));
}

/**
 * `lancedb://DIR/TABLE`. LanceDB can neither rename a table nor commit a stream, so a staged table
 * continues the live one's versions in a folder of its own. Publishing moves its data files over
 * and then adds its last manifest, which is one step for readers and leaves open ones undisturbed.
 */
export async function openSink(target: string): Promise<VectorSink> {
  const path = target.slice('lancedb://'.length);
  const name = basename(path);
  if (!path.includes('/') || !/^[\w-][\w.-]*$/.test(name)) {
    throw new InputError(
      `Write "${target}" as lancedb://DIR/TABLE, with letters, digits, _ - . in TABLE.`,
    );
  }
  // Read as the library loads; by default it warns on stderr about every new table.
  process.env.LANCEDB_LOG ??= 'error';
  const { connect } = await import('@lancedb/lancedb');
  const folder = resolve(dirname(path));
  const stage = join(folder, '.staging');
  const staging = await connect(stage);
  const stagedAt = (table: string): string => join(stage, `${table}.lance`);
  const liveAt = (table: string): string => join(folder, `${table}.lance`);
  type Opened = Awaited<ReturnType<typeof staging.openTable>>;
  const tables = new Map<string, Opened>();
  const layouts = new Map<string, Layout>();
  const indexes = new Map<string, KeptIndex[]>();

  async function read<T>(
    live: string,
    look: (table: Opened) => Promise<T>,
  ): Promise<T | undefined> {
    if (!existsSync(liveAt(live))) return undefined;
    const database = await connect(folder);
    const table = await database.openTable(live).finally(() => database.close());
    return look(table).finally(() => table.close());
  }
  const hasOurColumns = (live: string): Promise<boolean | undefined> =>
    read(live, async (table) => {
      const { names, metadata } = await table.schema();
      const attributes = metadata.get(ATTRIBUTES)?.split(',') ?? [];
      return OUR_COLUMNS.test(names.filter((one) => !attributes.includes(String(one))).join());
    });
  const hasOurStamp = (live: string): Promise<boolean | undefined> =>
    read(live, async (table) =>
      OUR_STAMP.test(String((await table.query().select(['model']).limit(1).toArray())[0]?.model)),
    );
  const holder: VectorSink['holder'] = async (live) => {
    const fits = await hasOurColumns(live);
    const other = live === name ? `${name}_users` : name;
    return fits === undefined
      ? undefined
      : { ours: Boolean(fits && ((await hasOurColumns(other)) || (await hasOurStamp(live)))) };
  };

  const moveData = async ({ live, staged }: Switch): Promise<() => Promise<void>> => {
    const [from, to] = [stagedAt(staged), liveAt(live)];
    if (!existsSync(to)) return () => rename(from, to);
    for (const part of ['data', '_indices', '_transactions'].filter((one) =>
      existsSync(join(from, one)),
    )) {
      await mkdir(join(to, part), { recursive: true });
      for (const file of await readdir(join(from, part)))
        await rename(join(from, part, file), join(to, part, file));
    }
    const manifest = join('_versions', await newestManifest(from));
    return async () => {
      // The hint assumes that versions have no gaps.
      await rm(join(to, '_versions', 'latest_version_hint.json'), { force: true });
      await link(join(from, manifest), join(to, manifest));
    };
  };

  return {
    name,
    batchSize: 8192,
    holder,
    async create(staged, layout, live) {
      layouts.set(staged, layout);
      if (!existsSync(liveAt(live))) return;
      if ((await holder(live))?.ours) indexes.set(staged, (await read(live, indexesOf)) ?? []);
      const manifest = join('_versions', await newestManifest(liveAt(live)));
      await mkdir(join(stagedAt(staged), '_versions'), { recursive: true });
      await link(join(liveAt(live), manifest), join(stagedAt(staged), manifest));
    },
    async write(staged, rows) {
      const table = tables.get(staged);
      const data = toArrow(rows, layouts.get(staged)!);
      if (table) await table.add(data);
      else tables.set(staged, await staging.createTable(staged, data, { mode: 'overwrite' }));
    },
    count: async (staged) => (await tables.get(staged)?.countRows()) ?? 0,
    async publish(switches) {
      for (const [staged, kept] of indexes) {
        const table = tables.get(staged);
        // An attribute may have left the catalog.
        const columns = (await table?.schema())?.names ?? [];
        for (const { column, ...index } of kept)
          if (columns.includes(column)) await table!.createIndex(column, index);
      }
      for (const commit of await Promise.all(switches.map(moveData))) await commit();
      const database = await connect(folder);
      for (const { live, staged } of switches) {
        await rm(stagedAt(staged), { recursive: true, force: true });
        const table = await database.openTable(live);
        const versions = await table.listVersions();
        // Counted from when a version was replaced, not from when it was made.
        const settled = versions.findLast(
          ({ timestamp }) => timestamp.getTime() < Date.now() - KEEP_MS,
        );
        if (settled && settled !== versions[0])
          await table.optimize({ cleanupOlderThan: settled.timestamp });
        table.close();
      }
      database.close();
    },
    list: () => staging.tableNames(),
    drop: (table) => rm(stagedAt(table), { recursive: true, force: true }),
    async close() {
      for (const table of tables.values()) table.close();
      staging.close();
    },
  };
}
