import { InputError } from '@tunery/contracts';
import type { PoolConfig } from 'pg';
import type { ArtifactStore } from './artifact-store.ts';
import { openArtifactStore } from './open-store.ts';
import { EmbeddedPostgres } from '../embedded/embedded-postgres.ts';
import { openHome } from './home.ts';

export interface StorageOptions {
  home: string;
  /** By default `TUNERY_DATABASE_URL`, or else PostgreSQL embedded in the home. */
  databaseUrl?: string;
  /** By default `TUNERY_ARTIFACTS_URL`, or else a folder in the home. */
  artifactsUrl?: string;
}

interface Storage {
  home: string;
  store: ArtifactStore;
  /** Waits for an embedded PostgreSQL to be ready. */
  database(): Promise<PoolConfig>;
  close(): Promise<void>;
}

/** Opens the home and the artifacts, and sets the embedded PostgreSQL going if it is the one in use. */
export async function openStorage(options: StorageOptions): Promise<Storage> {
  const connectionString = options.databaseUrl ?? process.env.TUNERY_DATABASE_URL;
  if (connectionString && !/^postgres(ql)?:\/\//.test(connectionString)) {
    throw new InputError('TUNERY_DATABASE_URL must look like postgres://user:password@host/name.');
  }
  const home = await openHome(options.home);
  const store = await openArtifactStore(
    options.artifactsUrl ?? process.env.TUNERY_ARTIFACTS_URL,
    home.artifacts,
  );
  const embedded = connectionString ? undefined : await EmbeddedPostgres.launch(home.postgres);
  return {
    home: home.root,
    store,
    database: async () => embedded?.ready() ?? { connectionString },
    close: async () => embedded?.close(),
  };
}
