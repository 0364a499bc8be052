// Mirrors a study onto MLflow runs: the study is the parent, and each trial a child.
import { isFinished, mlflowKey, RUN_STATUS, type TrialRecord } from '@tunery/contracts';
import type { Transaction } from '../database/database.ts';
import { logBatch } from '../tracking/log-batch.ts';
import { createRun, unlessDeleted, updateRun } from '../tracking/runs.ts';
import type { StudyRow } from './study-rows.ts';

export function objectiveKeys({ plan, settings }: StudyRow): string[] {
  if (plan) return plan.metrics.map(mlflowKey);
  return settings.directions.map((_, i, all) => (all.length > 1 ? `value_${i}` : 'value'));
}

export function asText(values: object, prefix = ''): Record<string, string> {
  return Object.fromEntries(
    Object.entries(values).map(([key, value]) => [prefix + key, String(value).slice(0, 6000)]),
  );
}

export function asMetrics(values: Record<string, number>, prefix: string, step: number) {
  const timestamp = Date.now();
  return Object.entries(values).map(([name, value]) => {
    return { key: prefix + mlflowKey(name), value, timestamp, step };
  });
}

export async function createTrialRun(
  tx: Transaction,
  study: StudyRow,
  number: number,
): Promise<string> {
  const { runId } = await createRun(tx, {
    experimentId: study.experimentId,
    name: `trial-${number}`,
    tags: { ...study.tags, 'mlflow.parentRunId': study.runId, 'tunery.trial': String(number) },
  });
  return runId;
}

/** Logs what `after` adds to `before`. */
export async function logTrial(
  tx: Transaction,
  study: StudyRow,
  before: TrialRecord,
  after: TrialRecord,
): Promise<void> {
  const { runId, state, values, reason } = after;
  if (!runId) return;
  const logged = new Set(before.intermediate.map(([step]) => step));
  const metrics = after.intermediate
    .filter(([step]) => !logged.has(step))
    .flatMap(([step, value]) => asMetrics({ intermediate: value ?? NaN }, '', step));
  const params = Object.entries(after.params).filter(
    ([name]) =>
      !Object.hasOwn(before.distributions, name) &&
      (isFinished(after) || Object.hasOwn(after.distributions, name)),
  );
  let tags = {};
  if (isFinished(after)) {
    const keys = objectiveKeys(study);
    const objectives = Object.fromEntries((values ?? []).map((value, i) => [keys[i]!, value]));
    const others = Object.entries(after.metrics).filter(
      ([name]) => !(mlflowKey(name) in objectives),
    );
    metrics.push(...asMetrics({ ...Object.fromEntries(others), ...objectives }, '', 0));
    tags = asText(reason ? { state, reason } : { state }, 'tunery.');
  }
  if (metrics.length + params.length > 0 || isFinished(after)) {
    await unlessDeleted(
      runId,
      logBatch(tx, runId, { metrics, params: asText(Object.fromEntries(params)), tags }),
    );
  }
  if (state !== before.state && before.runId) {
    const change = { status: RUN_STATUS[state], endTime: after.finishedAt ?? undefined };
    await unlessDeleted(runId, updateRun(tx, runId, change));
  }
}
