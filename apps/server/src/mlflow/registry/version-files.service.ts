import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { ConflictError, InputError, log, NotFoundError } from '@tunery/contracts';
import { Database, type Transaction } from '../../platform/database/database.ts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { ArtifactStore } from '../../platform/storage/artifact-store.ts';
import {
  type Digest,
  digesting,
  digestOf,
  getChecked,
  type RecordedFile,
} from '../../platform/storage/digests.ts';
import { storeKeyOf } from '../artifacts/paths.ts';
import { RunsService } from '../tracking/runs.service.ts';
import manifestTask from './manifest.task.ts';
import { type Flavors, flavorsIn, MANIFEST, MAX_MANIFEST_BYTES } from './manifest.ts';
import { VersionFilesRepository } from './version-files.repository.ts';
import type { VersionKey } from './versions.repository.ts';

/** YAML is slow to parse: this much takes a few milliseconds. */
const MAX_INLINE_MANIFEST = 2 ** 12;

const unchangeable = (what: string): ConflictError =>
  new ConflictError(
    `${what}, and a version's files never change. Register a new version, or delete that one first.`,
  );

/**
 * The files of a version that is a Tunery model: recorded when it is registered, checked when they
 * are read, and never changed. One that the folder lacked may be added, once.
 */
@Injectable()
export class VersionFilesService implements OnModuleInit {
  constructor(
    private readonly files: VersionFilesRepository,
    private readonly runs: RunsService,
    private readonly store: ArtifactStore,
    private readonly database: Database,
    private readonly helpers: HelpersService,
  ) {}

  /** Finishes the migration, before any request is taken. Each version is a step that stays done. */
  async onModuleInit(): Promise<void> {
    for (const version of await this.files.undigested())
      await this.database.transaction((tx) => this.record(tx, version, version.storageLocation));
  }

  async record(tx: Transaction, version: VersionKey, location: string): Promise<void> {
    if (!(await this.files.markDigested(tx, version))) return;
    const folder = await this.folderOf(tx, location);
    if (folder === undefined || !(await this.holdsOurModel(folder))) return;
    for await (const key of this.keysUnder(folder)) {
      // Another version's record is the older witness.
      const known =
        (await this.files.find(key, tx)) ?? (await digestOf((await this.store.get(key)).stream));
      await this.files.add([version], { ...known, key }, tx);
    }
  }

  /** Follows a `runs:/` location to the run's artifacts. */
  async locate(location: string, tx?: Transaction): Promise<string> {
    const [, runId, path] = /^runs:\/+([^/]+)(.*)$/s.exec(location) ?? [];
    return runId ? (await this.runs.get(runId, tx)).artifactUri + path : location;
  }

  private async folderOf(tx: Transaction, location: string): Promise<string | undefined> {
    try {
      return storeKeyOf(await this.locate(location, tx));
    } catch (error) {
      // MLflow lets a version name a run that is gone, or a path that no file could have.
      if (error instanceof NotFoundError || error instanceof InputError) return undefined;
      throw error;
    }
  }

  private async holdsOurModel(folder: string): Promise<boolean> {
    const size = (await this.store.list(folder)).find(({ name }) => name === MANIFEST)?.size;
    if (size === undefined || size > MAX_MANIFEST_BYTES) return false;
    const manifest = await text((await this.store.get(`${folder}/${MANIFEST}`)).stream);
    return manifest.includes('tunery') && (await this.flavorsIn(manifest)).tunery !== undefined;
  }

  flavorsIn(manifest: string): Promise<Flavors> {
    return manifest.length > MAX_INLINE_MANIFEST
      ? this.helpers.run('serving', manifestTask, manifest, { maxSeconds: 60 })
      : flavorsIn(manifest);
  }

  private async *keysUnder(folder: string): AsyncIterable<string> {
    for (const { name, size } of await this.store.list(folder)) {
      if (size === undefined) yield* this.keysUnder(`${folder}/${name}`);
      else yield `${folder}/${name}`;
    }
  }

  async recordOf(key: string): Promise<RecordedFile | undefined> {
    return (await this.files.find(key)) ?? undefined;
  }

  /** Any artifact; checked, if it is a version's. */
  async get(key: string): Promise<{ size: number; stream: Readable }> {
    const recorded = await this.recordOf(key);
    return recorded ? getChecked(this.store, recorded) : this.store.get(key);
  }

  /** The versions in whose folders the key lies. */
  private owners(key: string): Promise<VersionKey[]> {
    const manifests = [...key.matchAll(/\//g)].map(
      ({ index }) => `${key.slice(0, index)}/${MANIFEST}`,
    );
    return this.files.versionsWith(manifests);
  }

  /** Any artifact. A version's file takes only the bytes that it was recorded with, which repairs it. */
  async put(key: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const owners = await this.owners(key);
    if (owners.length === 0) return this.store.put(key, this.whileUnowned(key, content));
    let added = false;
    const settle = async (digest: Digest): Promise<void> => {
      if (!(await this.recordOf(key))) added = await this.files.add(owners, { ...digest, key });
      if ((await this.recordOf(key))?.sha256 === digest.sha256) return;
      log('warn', "A change to a version's file was refused.", { key });
      throw unchangeable('This file belongs to a registered version');
    };
    await this.store.put(key, digesting(content, settle)).catch(async (error: unknown) => {
      if (added) await this.files.forget(key);
      throw error;
    });
  }

  /** An upload may outlast the registration of its folder. */
  private async *whileUnowned(
    key: string,
    content: AsyncIterable<Uint8Array>,
  ): AsyncIterable<Uint8Array> {
    yield* content;
    await this.checkUnowned(key);
  }

  /** For writes whose bytes the server does not see. */
  async checkUnowned(key: string): Promise<void> {
    if ((await this.owners(key)).length > 0)
      throw unchangeable('This folder belongs to a registered version');
  }

  async delete(key: string): Promise<void> {
    if (await this.files.anyAt(key)) throw unchangeable('A registered version has files here');
    await this.store.delete(key);
  }
}
