import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  type askSchema,
  ConflictError,
  InputError,
  type Params,
  type reportSchema,
  type tellSchema,
  type TrialOutcome,
  type TrialRecord,
} from '@tunery/contracts';
import { outcomeOfResult, parseSpace, Search, TrialDraft } from '@tunery/tuning';
import type { z } from 'zod';
import { Dispatcher } from './dispatcher.ts';
import { finishTrial, type LockedStudy, updateTrial } from './trial-changes.ts';
import { claimTrial, heldTrial } from './trials.service.ts';

export interface Asked {
  number: number;
  params: Params;
  lease: string;
  runId: string | null;
}

interface History {
  epoch: number;
  revision: number;
  search: Search;
  trials: TrialRecord[];
}

const KEPT_HISTORIES = 32;

/** Samples and prunes on the server, for scripts in any language. */
@Injectable()
export class AskTellService {
  private readonly histories = new Map<number, History>();

  constructor(private readonly dispatcher: Dispatcher) {}

  private async historyOf({ study, trials }: LockedStudy): Promise<History> {
    const { id, name, epoch, settings } = study;
    let history = this.histories.get(id);
    if (history?.epoch !== epoch) {
      history = { epoch, revision: 0, search: new Search(name, settings), trials: [] };
    }
    this.histories.delete(id);
    this.histories.set(id, history);
    if (this.histories.size > KEPT_HISTORIES) this.histories.delete([...this.histories.keys()][0]!);
    const changes = await trials.changes(history.revision);
    for (const trial of changes.trials) history.trials[trial.number] = trial;
    history.revision = changes.revision;
    return history;
  }

  ask(name: string, request: z.output<typeof askSchema>): Promise<Asked> {
    const { lease = randomUUID() } = request;
    return this.dispatcher.change(name, async (locked) => {
      const { search, trials } = await this.historyOf(locked);
      const space = request.space ? parseSpace(request.space) : search.space;
      if (!space)
        throw new InputError('Give a "space" with this request, or when opening the study.');
      const trial = await claimTrial(locked, { ...request, lease });
      const { number, runId, distributions } = trial.record;
      if (Object.keys(distributions).length === 0) {
        if (search.isExhausted(trials))
          throw new ConflictError('Every configuration in the space has been run.');
        const draft = new TrialDraft(trial.record, search, { trials });
        draft.takeSpace(space);
        updateTrial(locked, trial, draft.progress);
      }
      return { number, params: trial.record.params, lease, runId };
    });
  }

  report(
    name: string,
    number: number,
    request: z.output<typeof reportSchema>,
  ): Promise<{ prune: boolean }> {
    return this.dispatcher.change(name, async (locked) => {
      const { search, trials } = await this.historyOf(locked);
      const trial = (await heldTrial(locked, number, request.lease))!;
      const draft = new TrialDraft(trial.record, search, { trials }, structuredClone(trial.record));
      draft.report(request.value ?? NaN, request.step);
      const prune = draft.shouldPrune();
      updateTrial(locked, trial, draft.progress);
      return { prune };
    });
  }

  tell(name: string, number: number, request: z.output<typeof tellSchema>): Promise<TrialRecord> {
    const { lease, state, value, reason = null, constraints, metrics } = request;
    return this.dispatcher.change(name, async (locked) => {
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
      finishTrial(locked, trial, outcome, { ...trial.record, constraints, metrics });
      return trial.record;
    });
  }
}
