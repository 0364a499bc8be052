import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { codeOf } from '@tunery/contracts';
import type { Catalog } from '@tunery/datasets';
import type { Queryable } from '../../platform/database/database.ts';
import { type CatalogSource, openCatalog, rowsOf } from './catalog-source.ts';
import { CatalogsRepository } from './catalogs.repository.ts';

/** A copy this old is read again behind the request; one this old, before it. */
const [AGING_MS, STALE_MS] = [250, 750];
/** A database that hangs holds up the requests of this long, and no later ones. */
const PATIENCE_MS = 500;
const UNUSED_MS = 86_400_000;

export interface LiveCatalog {
  catalog: Catalog;
  source: CatalogSource;
}

interface Copy {
  live?: LiveCatalog;
  /** When the last read that ended had begun. */
  readAt?: number;
  reading?: { done: Promise<void>; waited: Promise<void> };
}

/** Each model's live catalog, in memory. A change shows within a second, and an outage changes nothing. */
@Injectable()
export class LiveCatalogs {
  private readonly copies = new Map<string, Copy>();

  constructor(private readonly catalogs: CatalogsRepository) {}

  /** Undefined if none has been set, and each version answers by its own. */
  async current(name: string): Promise<LiveCatalog | undefined> {
    const copy = this.copyOf(name);
    const age = performance.now() - (copy.readAt ?? -Infinity);
    if (age > AGING_MS) {
      const { done, waited } = (copy.reading ??= this.refresh(name, copy));
      if (age > STALE_MS) await (copy.readAt === undefined ? done : waited);
    }
    return copy.live;
  }

  /** With every change that was committed before the call. */
  async latest(name: string): Promise<LiveCatalog | undefined> {
    const copy = this.copyOf(name);
    await copy.reading?.done.catch(() => {});
    await (copy.reading ??= this.refresh(name, copy)).done;
    return copy.live;
  }

  /** What `db` holds, reached from the copy in memory by as few patches as it takes. */
  async read(name: string, db?: Queryable): Promise<LiveCatalog | undefined> {
    const known = this.copies.get(name)?.live;
    const changes = await this.catalogs.changes(name, known?.source, db);
    if (!changes) return undefined;
    const earlier = known?.source.generation === changes.generation ? known : undefined;
    if (earlier?.source.revision === changes.revision) return earlier;
    const patches = [...(earlier?.source.patches ?? []), ...changes.patches];
    const source = {
      ...changes,
      content: changes.content ?? earlier!.source.content,
      patches: patches.filter(({ revision }) => revision > changes.base),
    };
    const follows = earlier && changes.patches[0]?.revision === earlier.source.revision + 1;
    return {
      source,
      catalog: follows
        ? earlier.catalog.patched(rowsOf(changes.patches))
        : await openCatalog(source),
    };
  }

  private copyOf(name: string): Copy {
    const known = this.copies.get(name);
    if (known) return known;
    for (const [other, { readAt = Infinity }] of this.copies)
      if (performance.now() - readAt > UNUSED_MS) this.copies.delete(other);
    return this.copies.set(name, {}).get(name)!;
  }

  private refresh(name: string, copy: Copy): NonNullable<Copy['reading']> {
    const began = performance.now();
    const read = async (): Promise<void> => {
      try {
        copy.live = await this.read(name);
      } catch (error) {
        if (copy.readAt === undefined || codeOf(error) !== 'UNAVAILABLE') throw error;
      }
      copy.readAt = began;
    };
    const done = read().finally(() => (copy.reading = undefined));
    const waited = Promise.race([done, sleep(PATIENCE_MS, undefined, { ref: false })]);
    // Nobody may be waiting. The next request that does will meet the fault again.
    waited.catch(() => {});
    return { done, waited };
  }
}
