import { Injectable } from '@nestjs/common';
import { codeOf, InputError, NotFoundError } from '@tunery/contracts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import type { ModelVersion } from '../../mlflow/registry/views.ts';
import type { Stream } from '../events/histories.ts';
import type { Split } from '../rollouts/split.ts';
import { type TargetRow, TargetsRepository } from './targets.repository.ts';

/** What a reference stands for at one moment. */
export interface Target {
  version: ModelVersion;
  model: number;
  /** If the model has ever been sent an event. */
  stream: Stream | undefined;
  /** If a rollout is running on the alias. */
  split: Split | undefined;
  /** The database is down, so this is as it last was. */
  offline: boolean;
}

interface Watch {
  known?: Target;
  /** The look-up under way, and the one that requests arriving now will share. */
  current: Promise<unknown>;
  next?: Promise<Target>;
}

/**
 * Resolves `NAME@ALIAS` or `NAME@3`. Each request is answered by a look-up that began after it
 * arrived, so an alias move or an event shows at once on every server; requests at the same time share one.
 */
@Injectable()
export class VersionLookup {
  private readonly watches = new Map<string, Watch>();

  constructor(
    private readonly targets: TargetsRepository,
    private readonly versions: VersionFinder,
  ) {}

  private versionOf(name: string, alias: string, held: string | null): Promise<ModelVersion> {
    if (held || /^\d{1,9}$/.test(alias)) return this.versions.byNumber(name, held ?? alias);
    return this.versions.byAlias(name, alias).catch((error: unknown) => {
      // MLflow calls a missing alias bad input.
      throw error instanceof InputError ? new NotFoundError(error.message) : error;
    });
  }

  private async splitOf(name: string, id: number, row: TargetRow): Promise<Split> {
    const challenger = await this.versions.byNumber(name, row.challenger);
    return { id, salt: row.salt, share: row.share, challenger };
  }

  private async read(reference: string, known: Target | undefined): Promise<Target> {
    const [, name, alias] = /^(.+)@([^@]+)$/s.exec(reference) ?? [];
    if (!name || !alias)
      throw new InputError(`Write "${reference}" as NAME@ALIAS, NAME@latest or NAME@3.`);
    const row = await this.targets.find(name, alias, /^\d{1,9}$/.test(alias) ? +alias : null);
    const same =
      known && row?.version === known.version.version && row.createdAt === known.version.createdAt;
    const version = same ? known.version : await this.versionOf(name, alias, row?.version ?? null);
    // The model was made between the two reads.
    if (!row) return this.read(reference, known);
    const { model, stream: id, position, erased, rollout } = row;
    const split =
      rollout === null
        ? undefined
        : known?.split?.id === rollout
          ? known.split
          : await this.splitOf(name, rollout, row);
    const stream = id === null ? undefined : { model, id, position, erased };
    return { version, model, stream, split, offline: false };
  }

  find(reference: string): Promise<Target> {
    const watch = this.watches.get(reference) ?? { current: Promise.resolve() };
    this.watches.set(reference, watch);
    if (watch.next) return watch.next;
    const lookUp = async (): Promise<Target> => {
      watch.next = undefined;
      try {
        return (watch.known = await this.read(reference, watch.known));
      } catch (error) {
        // Serving outlasts a database outage.
        if (watch.known && codeOf(error) === 'UNAVAILABLE')
          return { ...watch.known, offline: true };
        this.watches.delete(reference);
        throw error;
      }
    };
    const next = (watch.next = watch.current.then(lookUp));
    watch.current = next.catch(() => {});
    return next;
  }

  async resolve(reference: string): Promise<ModelVersion> {
    return (await this.find(reference)).version;
  }
}
