import { mkdir, readdir, rename } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { Injectable } from '@nestjs/common';
import type { EventData } from '@tunery/contracts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { Settings } from '../../platform/settings.ts';
import { withDraftFolder } from '../../platform/storage/leftovers.ts';
import { LiveCatalogs } from '../catalogs/live-catalogs.ts';
import { ModelCache } from '../serving/model-cache.ts';
import deployTask from './deploy.task.ts';
import type { DeployAction } from './destinations.ts';

/** Has a helper process of the server do an export or a batch, so secrets never travel to a worker. */
@Injectable()
export class Deployer {
  constructor(
    private readonly versions: VersionFinder,
    private readonly models: ModelCache,
    private readonly catalogs: LiveCatalogs,
    private readonly helpers: HelpersService,
    private readonly settings: Settings,
  ) {}

  /** Gives a note of what was done. */
  async deploy(
    action: DeployAction,
    target: string,
    { name, version }: EventData,
    signal: AbortSignal,
  ): Promise<string> {
    const source = await this.models.sourceOf(await this.versions.byNumber(name, version!));
    const catalog = (await this.catalogs.latest(name))?.source;
    const { artifacts } = this.settings;
    const writeTo = (place: string): Promise<string> =>
      this.helpers.run(
        'hooks',
        deployTask,
        { artifacts, source, catalog, action, target: place },
        { signal },
      );
    if (!isAbsolute(target)) return writeTo(target);
    // Files are made in a folder of their own, so that a helper that is killed leaves none about.
    const folder = dirname(target);
    await mkdir(folder, { recursive: true });
    return withDraftFolder(async (drafts) => {
      const note = await writeTo(join(drafts, basename(target)));
      for (const file of await readdir(drafts))
        await rename(join(drafts, file), join(folder, file));
      return note;
    }, folder);
  }
}
