import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { codeOf, MAX_ID_LENGTH, messageOf } from '@tunery/contracts';
import type { ModelVersion } from '../../mlflow/registry/views.ts';
import { Histories } from '../events/histories.ts';
import type { Recent } from '../events/recent.ts';
import { ImpressionLog } from '../rollouts/impression-log.ts';
import { goesToChallenger, type Split } from '../rollouts/split.ts';
import type { Gist } from './questions.ts';
import { ServingMetrics } from './serving-metrics.ts';
import type { Target } from './version-lookup.ts';

interface Reply {
  /** The answer, or a stream of its JSON. */
  body: object;
  gist: Gist;
}

export type Answerer = (
  version: ModelVersion,
  recent: Recent | undefined,
  request: string | undefined,
) => Promise<Reply>;

export interface Asking {
  target: Target;
  /** Whom it asks about. It is called only if the model has events or a rollout. */
  users: () => string[] | Promise<string[]>;
  /** Whether a rollout splits it. */
  splits: boolean;
  answer: Answerer;
  started: number;
}

/** Takes a request to the version that should answer it, with its users' newer events. */
@Injectable()
export class Router {
  constructor(
    private readonly histories: Histories,
    private readonly impressions: ImpressionLog,
    private readonly metrics: ServingMetrics,
  ) {}

  async route(asking: Asking): Promise<object> {
    const { version: holder, stream, offline } = asking.target;
    const split = asking.splits ? asking.target.split : undefined;
    // No event can name a longer ID.
    const users = (stream || split ? await asking.users() : [])
      .filter((user) => user !== '' && user.length <= MAX_ID_LENGTH)
      .map((user) => user.normalize());
    const known = stream && (await this.histories.of(stream, users, offline));
    const request = split && randomUUID();
    const ask = async (version: ModelVersion): Promise<Reply> => {
      const recent = known && {
        version,
        stream: stream.id,
        events: known.events,
        erasures: known.erasures,
      };
      try {
        const reply = await asking.answer(version, recent, request);
        this.metrics.answered(version, asking.started, reply.gist.fallback);
        return reply;
      } catch (error) {
        this.metrics.failed(version);
        throw error;
      }
    };
    if (!split || users[0] === undefined) return (await ask(holder)).body;
    return this.askSide(asking.target, split, { user: users[0], request: request! }, ask);
  }

  /** The holder answers for a challenger that fails. A request that both refuse is the caller's fault. */
  private async askSide(
    { version: holder, stream }: Target,
    split: Split,
    { user, request }: { user: string; request: string },
    ask: (version: ModelVersion) => Promise<Reply>,
  ): Promise<object> {
    const challenger = goesToChallenger(split, user);
    let error: string | undefined;
    const { body, gist } = await (challenger
      ? ask(split.challenger).catch((failure: unknown) => {
          // A store that is down is not the challenger's doing.
          if (codeOf(failure) !== 'UNAVAILABLE') error = messageOf(failure).slice(0, 300);
          return ask(holder);
        })
      : ask(holder));
    const items = JSON.stringify(gist.items.map(({ item }) => item));
    const [time, position] = [Date.now(), stream?.position ?? 0];
    this.impressions.add(split.id, { user, time, request, position, challenger, error, items });
    return body;
  }
}
