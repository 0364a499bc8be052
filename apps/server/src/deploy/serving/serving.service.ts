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
import answerTask from './answer.task.ts';
import { ModelCache, UnloadedGraph } from './model-cache.ts';
import type { Question } from './questions.ts';
import type { ModelSource } from './servable.ts';
import { VersionLookup } from './version-lookup.ts';

// Each bound is a few milliseconds of the event loop: parsing that many bytes, or making that many values.
export const SERVING_BODY: Limit = { bytes: 2 ** 25, values: 2 ** 24, inlineBytes: 2 ** 16 };
const MAX_INLINE_COST = 5000;
const MAX_SECONDS = 120;

/** Answers small requests itself, and leaves large ones to a helper process. */
@Injectable()
export class ServingService {
  constructor(
    private readonly versions: VersionLookup,
    private readonly models: ModelCache,
    private readonly helpers: HelpersService,
    private readonly settings: Settings,
  ) {}

  /** Gives the answer, or a stream of its JSON. */
  async ask<Body>(
    question: Question<Body>,
    reference: string,
    body: Body | LargeBody,
  ): Promise<object> {
    const version = await this.versions.resolve(reference);
    if (body instanceof LargeBody)
      return this.askHelper(question.name, await this.models.sourceOf(version), body.stream);
    const inHelper = (source: ModelSource): Promise<Readable> =>
      this.askHelper(question.name, source, Readable.from([Buffer.from(JSON.stringify(body))]));
    if (question.cost(body) > MAX_INLINE_COST) return inHelper(await this.models.sourceOf(version));
    return this.models.use<object>(version, async (model) =>
      model instanceof UnloadedGraph
        ? inHelper(model.source)
        : Object.assign(await question.answer(model, version, body), { version: version.version }),
    );
  }

  private askHelper(question: string, source: ModelSource, body: Readable): Promise<Readable> {
    return withDraftFolder(async (folder) => {
      const file = join(folder, 'json');
      await saveBody(body, file, SERVING_BODY.bytes, tooManyBytes(SERVING_BODY.bytes));
      const { artifacts, device } = this.settings;
      const request = {
        artifacts,
        device,
        source,
        question,
        maxValues: SERVING_BODY.values,
        file,
      };
      const lane = source.flavor === 'onnx' ? 'onnx' : 'serving';
      await this.helpers.run(lane, answerTask, request, { maxSeconds: MAX_SECONDS });
      // An open file outlasts its folder.
      return (await open(file)).createReadStream();
    });
  }
}
