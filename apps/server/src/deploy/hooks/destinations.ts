import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import { Injectable } from '@nestjs/common';
import { ConflictError, type HookAction, InputError, UnavailableError } from '@tunery/contracts';
import { GcService } from '../../mlflow/gc/gc.service.ts';
import { ConnectionsService } from '../connections/connections.service.ts';
import { SchedulesRepository } from '../schedules/schedules.repository.ts';
import { HooksRepository } from './hooks.repository.ts';

export type DeployAction = Exclude<HookAction, { type: 'webhook' }>;

/** The target, and the files that an export of vectors writes beside it. */
function filesOf({ type }: DeployAction, target: string): string[] {
  if (type !== 'export' || !/\.(parquet|npy)$/i.test(target)) return [target];
  const sides = [target, target.replace(/\.\w+$/, '_users$&')];
  return [...new Set([...sides, ...sides.map((file) => file.replace(/\.npy$/i, '.ids.json'))])];
}

/** A source is a table, a file, a folder, or a pattern with `*` and `**`. */
function reads(source: string, place: string): boolean {
  const escaped = source.replace(/[.+?^${}()|[\]\\]/g, '\\$&');
  const pattern = escaped.replace(/\*\*\/?|\*/g, (stars) => (stars === '*' ? '[^/]*' : '.*'));
  return new RegExp(`^${pattern}(/|$)`).test(place);
}

/** A database that is down does not hold up the hook: each delivery checks again. */
async function isTakenTable(target: string): Promise<boolean> {
  const { isForeignTable, isPostgresUrl } = await import('@tunery/datasets');
  if (!isPostgresUrl(target)) return false;
  return isForeignTable(target).catch((error: unknown) => {
    if (error instanceof UnavailableError) return false;
    throw error;
  });
}

/** The places that hooks write to. */
@Injectable()
export class Destinations {
  constructor(
    private readonly hooks: HooksRepository,
    private readonly schedules: SchedulesRepository,
    private readonly connections: ConnectionsService,
    gc: GcService,
  ) {
    gc.addDraftFolders(() => this.folders());
  }

  /** A hook owns its destination from now on, so that must be nobody else's. */
  async check(action: DeployAction): Promise<void> {
    const target = await this.connections.locate(action.to);
    (await import('@tunery/exports')).checkTarget(target, action.type);
    const places = isAbsolute(target) ? filesOf(action, target) : [target];
    for (const { name, source } of await this.schedules.list()) {
      const located = await this.located(source);
      if (located && places.some((place) => reads(located, place)))
        throw new ConflictError(
          `The schedule "${name}" reads ${action.to}, and this hook would overwrite it.`,
        );
    }
    if (action.type === 'batch' && !action.replace && (await isTakenTable(target)))
      throw new ConflictError(
        `The table at ${action.to} exists, and Tunery did not make it. Choose another, or give --replace to have the hook drop it.`,
      );
    const taken = isAbsolute(target) && !action.replace && places.find((file) => existsSync(file));
    if (taken)
      throw new ConflictError(
        `${basename(taken)} exists at ${action.to}. Choose another place, or give --replace to have the hook overwrite it.`,
      );
  }

  /** Undefined once its connection is gone. */
  private located(place: string): Promise<string | undefined> {
    return this.connections.locate(place).catch((error: unknown) => {
      if (error instanceof InputError || error instanceof ConflictError) return undefined;
      throw error;
    });
  }

  private async folders(): Promise<string[]> {
    const places = (await this.hooks.list()).flatMap(({ action }) =>
      action.type === 'webhook' ? [] : action.to,
    );
    const targets = await Promise.all(places.map((place) => this.located(place)));
    return targets.flatMap((target) => (target && isAbsolute(target) ? dirname(target) : []));
  }
}
