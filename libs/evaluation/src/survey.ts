// Facts about a dataset that a protocol is chosen from. `survey.rs` in the core describes each.
import type { CallOptions } from '@tunery/contracts';
import { type Dataset, nativeCall } from '@tunery/datasets';
import { surveyFolds, surveyTest, surveyTimeline } from '@tunery/native';
import type { Cut } from './splits.ts';

/** Seconds. */
export const DAY = 86_400;

export interface Timeline {
  dated: number;
  start: number;
  end: number;
  positions: boolean;
  cuts: number[];
}

export interface Census {
  events: number;
  returningEvents: number;
  repeats: number;
  returning: number;
  exploring: number;
  several: number;
}

export interface Relation {
  known: number;
  afterOwn: number | null;
  afterAll: number | null;
}

/** `shares` are the lengths of the latest windows, oldest first. Null when there are no times. */
export async function timelineOf(
  data: Dataset,
  shares: number[],
  call: CallOptions = {},
): Promise<Timeline | null> {
  return JSON.parse(await nativeCall(call, (job) => surveyTimeline(job, data.table, shares)));
}

export async function censusOf(data: Dataset, cut: Cut, call: CallOptions): Promise<Census[]> {
  return JSON.parse(
    await nativeCall(call, (job) => surveyFolds(job, data.table, JSON.stringify(cut))),
  );
}

export async function relationOf(
  train: Dataset,
  test: Dataset,
  call: CallOptions,
): Promise<Relation> {
  return JSON.parse(await nativeCall(call, (job) => surveyTest(job, train.table, test.table)));
}
