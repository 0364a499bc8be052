import { Injectable } from '@nestjs/common';
import { UnavailableError } from '@tunery/contracts';
import { Dispatcher } from './dispatcher.ts';
import type { LockedStudy } from './trial-changes.ts';
import { type ChangedTrial, latestRevision, TrialsRepository } from './trials.repository.ts';

interface TrialEdit {
  /** Gives the trial's number. It is run again if the transaction fails. */
  edit(locked: LockedStudy): Promise<number>;
  /** The trial that it will read, if that is known. */
  number?: number;
  /** Whether it may make room for another trial. */
  frees: boolean;
  /** The revision of the study that its sender has. */
  since: number;
}

interface Waiting extends TrialEdit {
  resolve(answer: string): void;
  reject(error: unknown): void;
}

const SMALL_BATCH = 16;

function answerOf(number: number, rows: ChangedTrial[], since: number): string {
  const trials = rows.filter(({ revision }) => revision > since).map(({ json }) => json);
  return `{"number":${number},"revision":${latestRevision(rows, since)},"trials":[${trials.join()}]}`;
}

/**
 * A study changes under one lock, so edits that arrive during one transaction share the next. The
 * more workers there are, the less each edit costs.
 */
@Injectable()
export class TrialBatches {
  private readonly waiting = new Map<string, Waiting[]>();

  constructor(
    private readonly trials: TrialsRepository,
    private readonly dispatcher: Dispatcher,
  ) {}

  /** Answers once committed, with the trials that changed after `since`. */
  submit(name: string, edit: TrialEdit): Promise<string> {
    return new Promise((resolve, reject) => {
      const line = this.waiting.get(name);
      if (line) line.push({ ...edit, resolve, reject });
      else void this.drain(name, [{ ...edit, resolve, reject }]);
    });
  }

  private async drain(name: string, line: Waiting[]): Promise<void> {
    this.waiting.set(name, line);
    // Taking all would put every worker in step, so that they and the server idled in turn.
    while (line.length > 0)
      await this.commit(name, line.splice(0, Math.max(SMALL_BATCH, line.length >> 1)));
    this.waiting.delete(name);
  }

  private async commit(name: string, batch: Waiting[]): Promise<void> {
    const numbers: number[] = [];
    const editAll = async (locked: LockedStudy): Promise<number> => {
      await locked.trials.load(batch.flatMap(({ number }) => number ?? []));
      for (const one of batch) numbers.push(await one.edit(locked));
      return locked.study.id;
    };
    const refuse = (error: unknown): void => batch.forEach((one) => one.reject(error));
    let study: number;
    try {
      const frees = batch.some((one) => one.frees);
      study = await this.dispatcher.change(name, editAll, frees);
    } catch (error) {
      if (batch.length === 1 || error instanceof UnavailableError) return refuse(error);
      // One sender's fault must not fail its neighbours.
      const half = batch.length >> 1;
      await this.commit(name, batch.slice(0, half));
      return this.commit(name, batch.slice(half));
    }
    void this.trials
      .changedAsText(study, Math.min(...batch.map(({ since }) => since)))
      .then(
        (rows) => batch.forEach((one, at) => one.resolve(answerOf(numbers[at]!, rows, one.since))),
        refuse,
      );
  }
}
