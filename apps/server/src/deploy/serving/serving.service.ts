import { Injectable } from '@nestjs/common';
import { LargeBody } from '../../platform/http/body.ts';
import { LiveCatalogs } from '../catalogs/live-catalogs.ts';
import { LargeRequests } from './large-requests.ts';
import { ModelCache, UnloadedGraph } from './model-cache.ts';
import { by, gistOf, type Question } from './questions.ts';
import { type Answerer, Router } from './router.ts';
import { VersionLookup } from './version-lookup.ts';

/** Making this many values takes a few milliseconds of the event loop. */
const MAX_INLINE_COST = 5000;

/** Answers small requests itself, and leaves large ones to a helper process. */
@Injectable()
export class ServingService {
  constructor(
    private readonly versions: VersionLookup,
    private readonly models: ModelCache,
    private readonly catalogs: LiveCatalogs,
    private readonly router: Router,
    private readonly large: LargeRequests,
  ) {}

  /** Gives the answer, or a stream of its JSON. */
  async ask<Body>(
    question: Question<Body>,
    reference: string,
    body: Body | LargeBody,
  ): Promise<object> {
    const started = performance.now();
    const target = await this.versions.find(reference);
    const route = (answer: Answerer, users: () => string[] | Promise<string[]>): Promise<object> =>
      this.router.route({ target, users, splits: question.splits === true, answer, started });
    if (body instanceof LargeBody)
      return this.large.withSaved(question.name, body, (saved) =>
        route(this.large.answerer(saved), () => this.large.usersOf(saved)),
      );
    return route(this.answerer(question, body), () => question.usersOf?.(body) ?? []);
  }

  private answerer<Body>(question: Question<Body>, body: Body): Answerer {
    const inHelper: Answerer = (...asked) =>
      this.large.withSaved(question.name, body, (saved) => this.large.answerer(saved)(...asked));
    if (question.cost(body) > MAX_INLINE_COST) return inHelper;
    return (version, recent, request) =>
      this.models.use(version, async (model) => {
        if (model instanceof UnloadedGraph) return inHelper(version, recent, request);
        const live = await this.catalogs.current(version.name);
        const answer = await question.answer(model, version, by(body, live?.catalog), recent);
        return {
          gist: gistOf(answer),
          body: Object.assign(answer, { version: version.version, request }),
        };
      });
  }
}
