import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import type { Limit } from '../../platform/http/body-limit.ts';
import { LargeBody } from '../../platform/http/body.ts';
import { tooManyBytes } from '../../platform/http/json.ts';
import { saveBody } from '../../platform/http/save-body.ts';
import { Settings } from '../../platform/settings.ts';
import { withDraftFolder } from '../../platform/storage/leftovers.ts';
import { LiveCatalogs } from '../catalogs/live-catalogs.ts';
import answerTask from './answer.task.ts';
import { ModelCache } from './model-cache.ts';
import type { Answerer } from './router.ts';
import type { SavedBody } from './saved-body.ts';
import usersTask from './users.task.ts';

// Parsing `inlineBytes` takes a few milliseconds of the event loop.
export const SERVING_BODY: Limit = { bytes: 2 ** 25, values: 2 ** 24, inlineBytes: 2 ** 16 };
const LIMITS = { maxSeconds: 120 };

/** Has helper processes read and answer what would hold up the server. */
@Injectable()
export class LargeRequests {
  constructor(
    private readonly models: ModelCache,
    private readonly catalogs: LiveCatalogs,
    private readonly helpers: HelpersService,
    private readonly settings: Settings,
  ) {}

  withSaved<T>(
    question: string,
    body: unknown,
    work: (saved: SavedBody) => Promise<T>,
  ): Promise<T> {
    return withDraftFolder(async (folder) => {
      const file = join(folder, 'json');
      const content =
        body instanceof LargeBody
          ? body.stream
          : Readable.from([Buffer.from(JSON.stringify(body))]);
      await saveBody(content, file, SERVING_BODY.bytes, tooManyBytes(SERVING_BODY.bytes));
      return work({ question, maxValues: SERVING_BODY.values, file });
    });
  }

  usersOf(saved: SavedBody): Promise<string[]> {
    return this.helpers.run('serving', usersTask, saved, LIMITS);
  }

  answerer(saved: SavedBody): Answerer {
    return async (version, recent, request) => {
      const { artifacts, device } = this.settings;
      const source = await this.models.sourceOf(version);
      const lane = source.flavor === 'onnx' ? 'onnx' : 'serving';
      const catalog = (await this.catalogs.current(version.name))?.source;
      const asked = { ...saved, artifacts, device, source, catalog, recent, request };
      const gist = await this.helpers.run(lane, answerTask, asked, LIMITS);
      // An open file outlasts its folder.
      return { gist, body: (await open(saved.file)).createReadStream() };
    };
  }
}
