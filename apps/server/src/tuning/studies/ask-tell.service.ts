import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  type askSchema,
  InputError,
  type Params,
  type reportSchema,
  type suggestSchema,
  type tellSchema,
  type TrialOutcome,
  type TrialRecord,
} from '@tunery/contracts';
import { outcomeOfResult } from '@tunery/tuning';
import type { z } from 'zod';
import { Dispatcher } from './dispatcher.ts';
import { Sampler } from './sampler.ts';
import type { Decision, Question } from './sampling.task.ts';
import { finishTrial, type LockedStudy, updateTrial } from './trial-changes.ts';
import type { TrialRow } from './trial.entity.ts';
import { claimTrial, heldTrial } from './trials.service.ts';

export interface Asked {
  number: number;
  params: Params;
  lease: string;
  runId: string | null;
}

/** Samples and prunes on the server, for scripts in any language. */
@Injectable()
export class AskTellService {
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly sampler: Sampler,
  ) {}

  /** One at a time, or requests that wait for the sampler would hold all the connections that serving needs. */
  private change<T>(name: string, edit: (locked: LockedStudy) => Promise<T>): Promise<T> {
    const done = this.last.then(() => this.dispatcher.change(name, edit));
    this.last = done.catch(() => {});
    return done;
  }

  private async decide(
    locked: LockedStudy,
    trial: TrialRow,
    question: Question,
  ): Promise<Decision> {
    const decision = await this.sampler.decide(locked, trial, question);
    updateTrial(locked, trial, { ...trial.record, ...decision.progress });
    return decision;
  }

  ask(name: string, { space, ...request }: z.output<typeof askSchema>): Promise<Asked> {
    const { lease = randomUUID() } = request;
    return this.change(name, async (locked) => {
      const trial = await claimTrial(locked, { ...request, lease });
      if (Object.keys(trial.record.distributions).length === 0)
        await this.decide(locked, trial, { ask: { space } });
      const { number, params, runId } = trial.record;
      return { number, params, lease, runId };
    });
  }

  suggest(
    name: string,
    number: number,
    { lease, space }: z.output<typeof suggestSchema>,
  ): Promise<{ params: Params }> {
    return this.change(name, async (locked) => {
      const trial = (await heldTrial(locked, number, lease))!;
      await this.decide(locked, trial, { suggest: space });
      const { params, distributions } = trial.record;
      return {
        params: Object.fromEntries(Object.keys(distributions).map((key) => [key, params[key]!])),
      };
    });
  }

  report(
    name: string,
    number: number,
    { lease, ...report }: z.output<typeof reportSchema>,
  ): Promise<{ prune: boolean }> {
    return this.change(name, async (locked) => {
      const trial = (await heldTrial(locked, number, lease))!;
      return { prune: (await this.decide(locked, trial, { report })).prune! };
    });
  }

  renew(name: string, number: number, lease: string): Promise<void> {
    return this.change(name, async (locked) =>
      updateTrial(locked, (await heldTrial(locked, number, lease))!),
    );
  }

  tell(name: string, number: number, request: z.output<typeof tellSchema>): Promise<TrialRecord> {
    const { lease, state, value, reason = null, constraints, metrics } = request;
    return this.change(name, async (locked) => {
      const { directions } = locked.study.settings;
      const values = [value].flat().map((one) => one ?? NaN);
      if (state === 'complete' && (value === undefined || values.length !== directions.length)) {
        throw new InputError(
          `A complete trial of this study needs "value": ${directions.length} in all.`,
        );
      }
      const outcome: TrialOutcome =
        state === 'complete'
          ? outcomeOfResult(values, directions)
          : { state, values: null, reason };
      const trial = await heldTrial(locked, number, lease, outcome);
      if (!trial) return (await locked.trials.get(number)).record;
      const attributes = { ...trial.record.attributes, ...request.attributes };
      finishTrial(locked, trial, outcome, { ...trial.record, constraints, metrics, attributes });
      return trial.record;
    });
  }
}
