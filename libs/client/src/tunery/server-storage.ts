import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type {
  Params,
  StudyStorage,
  TrialChanges,
  TrialLease,
  TrialOutcome,
  TrialProgress,
  TrialRecord,
  TrialWrite,
} from '@tunery/contracts';
import type { Transport } from '../transport.ts';
import { Heartbeat } from './heartbeat.ts';

export interface ClaimOptions {
  /** Names the trial of a queued job. */
  ticket?: string;
  leaseSeconds?: number;
  /** How long progress may wait to share a request with what follows it. */
  delayMs?: number;
  /** The first progress, which shows the trial's settings to the others, does not wait. */
  firstAtOnce?: boolean;
  /** Given the history as it will be, whether no further trial is worth starting. */
  isLast?: (trials: readonly TrialRecord[]) => boolean;
}

/** How this process appears on its trials, and in the list of workers. */
export const WORKER_NAME = `${hostname()}:${process.pid}`;

export const studyRoute = (name: string): string => `/api/v1/studies/${encodeURIComponent(name)}`;

/** A study's trials on a server. Every answer also brings what other processes have changed. */
export class ServerStorage implements StudyStorage {
  readonly trials: TrialRecord[] = [];
  private readonly route: string;
  private revision = 0;

  constructor(
    private readonly transport: Transport,
    name: string,
  ) {
    this.route = studyRoute(name);
  }

  private absorb({ revision, trials }: TrialChanges): void {
    // Answers can overtake each other, and the later one holds all that the earlier did.
    if (revision < this.revision) return;
    this.revision = revision;
    for (const trial of trials) this.trials[trial.number] = trial;
  }

  async refresh(): Promise<void> {
    const query = { since: this.revision };
    this.absorb(await this.transport.json('GET', `${this.route}/trials`, { query }));
  }

  async enqueue(params: Params, attributes: Record<string, unknown>): Promise<void> {
    await this.transport.json('POST', `${this.route}/trials`, { body: { params, attributes } });
    await this.refresh();
  }

  async claim({
    ticket,
    leaseSeconds = 60,
    delayMs = 0,
    firstAtOnce = false,
    isLast,
  }: ClaimOptions = {}): Promise<TrialLease> {
    const lease = randomUUID();
    const claimed = await this.transport.json<TrialChanges & { number: number }>(
      'POST',
      `${this.route}/claim`,
      {
        body: { lease, leaseSeconds, worker: WORKER_NAME, ticket, since: this.revision },
      },
    );
    this.absorb(claimed);
    const { number } = claimed;

    let unsent: TrialProgress | undefined;
    let flush: Promise<void> | undefined;
    let ended = false;
    let waitMs = firstAtOnce ? 0 : delayMs;
    // One request at a time, so that the server sees this trial's states in order.
    let previous: Promise<unknown> = Promise.resolve();
    const write = (fields: () => Partial<TrialWrite> | undefined): Promise<void> => {
      const sent = previous.then(async () => {
        const change = fields();
        if (!change) return;
        const body = { ...change, lease, since: this.revision };
        this.absorb(await this.transport.json('PUT', `${this.route}/trials/${number}`, { body }));
      });
      previous = sent.catch((error: unknown) => heartbeat.notice(error));
      return sent;
    };
    const pending = (): Partial<TrialWrite> | undefined => {
      const progress = unsent;
      unsent = flush = undefined;
      return ended ? undefined : { progress };
    };
    const heartbeat: Heartbeat = new Heartbeat(() => write(pending));
    const end = (change: Partial<TrialWrite>): Promise<void> => {
      ended = true;
      heartbeat.stop();
      return write(() => change);
    };

    return {
      trial: this.trials[number]!,
      lost: heartbeat.lost,
      update: (progress) => {
        unsent = progress;
        flush ??= (waitMs ? sleep(waitMs) : Promise.resolve()).then(() => write(pending));
        waitMs = delayMs;
        return flush;
      },
      finish: async (progress: TrialProgress, outcome: TrialOutcome) => {
        const finished = {
          ...this.trials[number]!,
          ...progress,
          ...outcome,
          finishedAt: Date.now(),
        };
        await end({ progress, outcome, last: isLast?.(this.trials.with(number, finished)) });
        return this.trials[number]!;
      },
      release: async () => {
        const others = this.trials.filter((trial) => trial.number !== number);
        await end({ release: true, last: isLast?.(others) }).catch((error: unknown) => {
          if (!heartbeat.lost.aborted) throw error;
        });
      },
      abandon: () => heartbeat.stop(),
    };
  }
}
