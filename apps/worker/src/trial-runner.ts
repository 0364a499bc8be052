import { ServerStorage } from '@tunery/client';
import {
  codeOf,
  failureOf,
  LIMIT_OPTIONS,
  optionsIn,
  type QueueMessage,
  type StudyView,
  type TrialLease,
  WORKER_LEASE_SECONDS,
} from '@tunery/contracts';
import { Searcher } from '@tunery/search';
import { SharedCache } from './shared-cache.ts';
import type { Resources } from './resources.ts';

type TrialMessage = Extract<QueueMessage, { type: 'trial' }>;

interface OpenStudy {
  study: StudyView;
  storage: ServerStorage;
  searcher: Searcher;
}

/** A quick trial then costs a request to claim it and one with its result, and no more for its folds. */
const PROGRESS_DELAY_MS = 500;

/** Runs queued trials. Parameters are sampled here, once the claim has brought the latest history. */
export class TrialRunner {
  private readonly studies = new SharedCache<OpenStudy>(8);

  constructor(private readonly resources: Resources) {}

  private async open(name: string): Promise<OpenStudy> {
    const { client } = this.resources;
    const study = await client.getStudy(name);
    const { plan, settings, run, secondsLeft } = study;
    const storage = new ServerStorage(client.transport, name);
    const searcher = new Searcher(plan!, settings, storage, {
      ...(run && optionsIn(run, LIMIT_OPTIONS)),
      deadline: secondsLeft === null ? undefined : performance.now() + 1000 * secondsLeft,
      threads: this.resources.threadsFor(study),
      device: this.resources.deviceFor(run),
      parallel: run?.parallelism !== 1,
    });
    return { study, storage, searcher };
  }

  async run({ study: name, epoch, ticket }: TrialMessage, stop: AbortSignal): Promise<void> {
    let lease: TrialLease | undefined;
    const work = async ({ study, storage, searcher }: OpenStudy): Promise<void> => {
      const held = (lease = await storage.claim({
        ticket,
        leaseSeconds: WORKER_LEASE_SECONDS,
        delayMs: PROGRESS_DELAY_MS,
        firstAtOnce: study.run?.parallelism !== 1,
        isLast: (trials) => searcher.isDone(trials),
      }));
      await this.resources.withData(study, (data) => searcher.run(held, data, stop));
    };
    try {
      await this.studies.use(epoch, () => this.open(name), work);
    } catch (error) {
      // The trial was withdrawn or its study deleted: nothing is owed.
      if (lease ? lease.lost.aborted : ['CONFLICT', 'NOT_FOUND'].includes(String(codeOf(error))))
        return;
      // An outage is not the trial's fault, and anything else would meet the next trial too.
      if (codeOf(error) === 'UNAVAILABLE') await lease?.release();
      else await this.resources.client.stopStudy(name, failureOf(error));
      throw error;
    } finally {
      lease?.abandon();
    }
  }
}
