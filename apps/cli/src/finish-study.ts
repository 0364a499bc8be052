import type { TuneryClient } from '@tunery/client';
import {
  type DeliveryView,
  type StudyResult,
  type StudyView,
  type Verdict,
  verdictWords,
} from '@tunery/contracts';
import type { Context } from './context.ts';
import { checkPromoted, describePromotion, followGate } from './follow-gate.ts';
import { followStudy } from './follow-study.ts';
import { describeResult } from './terminal/study-report.ts';

export interface Finished extends StudyResult {
  study: string;
  runId: string;
  experimentId: string;
  promotion?: Verdict;
  warnings: string[];
  deliveries: DeliveryView[];
}

/** Follows a running study to its result, through the gate, and until its hooks have been tried. */
export async function finishStudy(
  context: Context,
  client: TuneryClient,
  { name: study, runId, experimentId, run }: StudyView,
  delivered: () => Promise<DeliveryView[]>,
): Promise<Finished> {
  const result = await followStudy(context, client, study);
  const gate = await followGate(context, client, result, run ?? {});
  const model =
    result.model && gate.promotion?.promoted
      ? { ...result.model, alias: run?.promote ?? run?.rollout }
      : result.model;
  return { study, runId, experimentId, ...result, model, ...gate, deliveries: await delivered() };
}

/** Prints a finished study, with `more` after it. A refused promotion then fails the command. */
export function printFinished(
  context: Context,
  { run }: StudyView,
  finished: Finished,
  more: { document?: object; lines?: string[] } = {},
): void {
  const { study, model, promotion } = finished;
  const alias = run?.promote ?? run?.rollout;
  const gated = model && promotion && alias ? ([model.name, alias, promotion] as const) : undefined;
  const { advice, command } = verdictWords(study, finished).next;
  // A refusal or a rollout has said what follows from it.
  const next = gated && !promotion?.promoted ? [] : ['', advice, `Next: ${command}`];
  context.print({ ...finished, ...more.document }, () => [
    ...describeResult(study, finished),
    ...(gated ? describePromotion(...gated) : []),
    ...(more.lines ?? next),
  ]);
  if (gated) checkPromoted(...gated);
}
