import { Injectable } from '@nestjs/common';
import { codeOf, InputError, NotFoundError } from '@tunery/contracts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import type { ModelVersion } from '../../mlflow/registry/views.ts';

interface Watch {
  known?: ModelVersion;
  /** The look-up under way, and the one that requests arriving now will share. */
  current: Promise<unknown>;
  next?: Promise<ModelVersion>;
}

/**
 * Resolves `NAME@ALIAS` or `NAME@3`. Each request is answered by a look-up that began after it
 * arrived, so an alias move shows at once on every server; requests at the same time share one.
 */
@Injectable()
export class VersionLookup {
  private readonly watches = new Map<string, Watch>();

  constructor(private readonly versions: VersionFinder) {}

  private async read(reference: string, known: ModelVersion | undefined): Promise<ModelVersion> {
    const [, name, alias] = /^(.+)@([^@]+)$/s.exec(reference) ?? [];
    if (!name || !alias)
      throw new InputError(`Write "${reference}" as NAME@ALIAS, NAME@latest or NAME@3.`);
    const held = await this.versions.holder(name, alias);
    if (known && held?.version === known.version && held.createdAt === known.createdAt)
      return known;
    if (!held && /^\d{1,9}$/.test(alias)) return this.versions.byNumber(name, alias);
    return this.versions.byAlias(name, alias).catch((error: unknown) => {
      // MLflow calls a missing alias bad input.
      throw error instanceof InputError ? new NotFoundError(error.message) : error;
    });
  }

  resolve(reference: string): Promise<ModelVersion> {
    const watch = this.watches.get(reference) ?? { current: Promise.resolve() };
    this.watches.set(reference, watch);
    if (watch.next) return watch.next;
    const lookUp = async (): Promise<ModelVersion> => {
      watch.next = undefined;
      try {
        return (watch.known = await this.read(reference, watch.known));
      } catch (error) {
        // Serving outlasts a database outage.
        if (watch.known && codeOf(error) === 'UNAVAILABLE') return watch.known;
        this.watches.delete(reference);
        throw error;
      }
    };
    const next = (watch.next = watch.current.then(lookUp));
    watch.current = next.catch(() => {});
    return next;
  }
}
