import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { copyFile, mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import {
  codeOf,
  ConflictError,
  InputError,
  messageOf,
  TuneryError,
  VERSION,
} from '@tunery/contracts';
import pg from 'pg';
import { z } from 'zod';
import { runMigrations } from '../database/migrate.ts';
import { MIGRATIONS } from '../database/migrations/index.ts';
import type { ArtifactStore } from '../storage/artifact-store.ts';
import { digesting } from '../storage/digests.ts';
import { openStorage, type StorageOptions } from '../storage/open-storage.ts';
import { BackupRepository } from './backup.repository.ts';

const FORMAT = 1;
const MANIFEST = 'backup.json';
const KEY = 'secret.key';
const ROOTS = ['mlflow', 'datasets'];

const manifestSchema = z.object({
  format: z.number(),
  files: z.number(),
  migrations: z.array(z.string()),
  sequences: z.array(z.object({ name: z.string(), value: z.string() })),
  /** By key, the SHA-256 that an artifact should have. The first release wrote none. */
  digests: z.record(z.string(), z.string()).default({}),
});

interface Place {
  home: string;
  store: ArtifactStore;
  config: pg.PoolConfig;
  tables: BackupRepository;
  hasSchema: boolean;
}

async function inStorage<T>(
  options: StorageOptions,
  work: (place: Place) => Promise<T>,
): Promise<T> {
  const storage = await openStorage(options);
  try {
    const config = await storage.database();
    const client = new pg.Client(config);
    await client.connect();
    try {
      const tables = new BackupRepository(client);
      return await work({
        home: storage.home,
        store: storage.store,
        config,
        tables,
        hasSchema: await tables.hasTables(),
      });
    } finally {
      await client.end();
    }
  } finally {
    await storage.close();
  }
}

type Digests = Record<string, string>;

async function copyOut(
  store: ArtifactStore,
  key: string,
  folder: string,
  found: Digests,
): Promise<void> {
  await mkdir(join(folder, key), { recursive: true });
  for (const { name, size } of await store.list(key)) {
    const child = `${key}/${name}`;
    if (size === undefined) await copyOut(store, child, folder, found);
    else {
      await pipeline(
        digesting((await store.get(child)).stream, ({ sha256 }) => (found[child] = sha256)),
        createWriteStream(join(folder, child), { flush: true }),
      );
    }
  }
}

/** Called once the work is done, since one bad file should not cost all the others. */
function reportDamage(done: string, expected: Digests, found: Digests): void {
  const keys = Object.keys(expected).filter((key) => found[key] !== expected[key]);
  if (keys.length > 0)
    throw new TuneryError(
      'INTERNAL',
      `${done}, but these files are damaged or missing: ${keys.join(', ')}`,
    );
}

/** Writes the database, the artifacts and the secrets' key to a new folder. The server may be running. */
export function backup(options: StorageOptions, target: string): Promise<{ files: number }> {
  const folder = resolve(target);
  if (existsSync(folder))
    throw new ConflictError(`${target} exists. Name a new folder for the backup.`);
  return inStorage(options, async ({ home, store, tables, hasSchema }) => {
    if (!hasSchema) throw new InputError(`The home ${home} holds nothing to back up.`);
    const draft = `${folder}.${process.pid}.partial`;
    await mkdir(dirname(folder), { recursive: true });
    await mkdir(draft, { mode: 0o700 });
    try {
      // Tables first: a file is stored before any row refers to it.
      const snapshot = await tables.dump(draft);
      const found: Digests = {};
      for (const root of ROOTS) await copyOut(store, root, join(draft, 'artifacts'), found);
      const files = Object.keys(found).length;
      const digests = { ...found, ...snapshot.digests };
      if (existsSync(join(home, KEY))) await copyFile(join(home, KEY), join(draft, KEY));
      await writeFile(
        join(draft, MANIFEST),
        JSON.stringify({ format: FORMAT, version: VERSION, files, ...snapshot, digests }),
        { flush: true },
      );
      await rename(draft, folder);
      reportDamage(`The backup is in ${target}`, digests, found);
      return { files };
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  });
}

async function readManifest(folder: string): Promise<z.infer<typeof manifestSchema>> {
  let manifest: z.infer<typeof manifestSchema>;
  try {
    manifest = manifestSchema.parse(JSON.parse(await readFile(join(folder, MANIFEST), 'utf8')));
  } catch (error) {
    throw new InputError(
      `${folder} is not a Tunery backup: ${MANIFEST} is ${codeOf(error) === 'ENOENT' ? 'missing' : 'damaged'}.`,
    );
  }
  if (
    manifest.format > FORMAT ||
    manifest.migrations.some((name) => !MIGRATIONS.some((known) => known.name === name))
  ) {
    throw new InputError('The backup is from a newer Tunery. Upgrade to restore it.');
  }
  return manifest;
}

/** Fills a home that has never been used. An older backup is migrated when the server next starts. */
export async function restore(options: StorageOptions, folder: string): Promise<{ files: number }> {
  const manifest = await readManifest(folder);
  const artifacts = join(folder, 'artifacts');
  const files = (await readdir(artifacts, { recursive: true, withFileTypes: true })).filter(
    (entry) => entry.isFile(),
  );
  // With digests, a missing file can be named instead.
  if (files.length !== manifest.files && Object.keys(manifest.digests).length === 0)
    throw new InputError(
      `The backup should hold ${manifest.files} artifacts, and holds ${files.length}.`,
    );
  return inStorage(options, async ({ home, store, config, tables, hasSchema }) => {
    if (hasSchema)
      throw new ConflictError(
        `The database of ${home} is in use. Restore into a new --home, or an empty database.`,
      );
    const found: Digests = {};
    for (const { parentPath, name } of files) {
      const path = join(parentPath, name);
      const key = relative(artifacts, path).replaceAll(sep, '/');
      await store.put(
        key,
        digesting(createReadStream(path), ({ sha256 }) => (found[key] = sha256)),
      );
    }
    if (existsSync(join(folder, KEY))) await copyFile(join(folder, KEY), join(home, KEY));
    await tables.createSchema();
    try {
      await runMigrations(
        config,
        MIGRATIONS.filter(({ name }) => manifest.migrations.includes(name)),
      );
      await tables.load(folder, manifest);
    } catch (error) {
      // The schema was empty before, and must be again for another try.
      await tables.dropSchema();
      throw new InputError(
        `The backup could not be loaded, and nothing was restored: ${messageOf(error)}.`,
      );
    }
    reportDamage(`The backup was restored into ${home}`, manifest.digests, found);
    return { files: files.length };
  });
}
