import { InputError } from '@tunery/contracts';
import type { PoolConfig } from 'pg';
import { checkSessionPooling } from '../database/pooling.ts';
import { EmbeddedPostgres } from '../embedded/embedded-postgres.ts';
import type { ArtifactStore } from './artifact-store.ts';
import { FolderStore } from './folder-store.ts';
import { openHome } from './home.ts';
import { openArtifactStore } from './open-store.ts';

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
  /** The folders on this machine that are written to, by what they hold. */
  folders: Record<string, string>;
  /** What another process needs to open the same store. */
  artifacts: { url: string | undefined; fallback: string };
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
  const artifacts = {
    url: options.artifactsUrl ?? process.env.TUNERY_ARTIFACTS_URL,
    fallback: home.artifacts,
  };
  const store = await openArtifactStore(artifacts.url, artifacts.fallback);
  const embedded = connectionString ? undefined : await EmbeddedPostgres.launch(home.postgres);
  return {
    home: home.root,
    store,
    artifacts,
    folders: {
      ...(embedded && { database: home.postgres }),
      ...(store instanceof FolderStore && { artifacts: store.root }),
    },
    async database() {
      if (embedded) return embedded.ready();
      await checkSessionPooling('TUNERY_DATABASE_URL', connectionString!);
      return { connectionString };
    },
    close: async () => embedded?.close(),
  };
}
