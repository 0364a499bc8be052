// Mirrors a study onto MLflow runs: the study is the parent, and each trial a child.
import { isFinished, mlflowKey, RUN_STATUS, type TrialRecord } from '@tunery/contracts';
import { newId } from '../../mlflow/protocol/ids.ts';
import { RunValuesService } from '../../mlflow/tracking/run-values.service.ts';
import { checkBatch, type Write } from '../../mlflow/tracking/run-values.ts';
import type { StatusChange } from '../../mlflow/tracking/runs.repository.ts';
import { type NewRun, RunsService } from '../../mlflow/tracking/runs.service.ts';
import type { Transaction } from '../../platform/database/database.ts';
import type { StudyRow } from './study-view.ts';

function objectiveKeys({ plan, settings }: StudyRow): string[] {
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

/** Gathers what the trials' runs are owed, which `flush` writes. A deleted run is passed over. */
export class TrialRuns {
  private readonly created: NewRun[] = [];
  private readonly writes: Write[] = [];
  private readonly statuses = new Map<string, StatusChange>();

  constructor(
    private readonly runs: RunsService,
    private readonly values: RunValuesService,
    private readonly tx: Transaction,
    private readonly study: StudyRow,
  ) {}

  create(number: number): string {
    const { experimentId, tags, runId: parent } = this.study;
    const runId = newId();
    this.created.push({
      experimentId,
      runId,
      name: `trial-${number}`,
      tags: { ...tags, 'mlflow.parentRunId': parent, 'tunery.trial': String(number) },
    });
    return runId;
  }

  logBest(value: number, number: number): void {
    const metrics = asMetrics({ [objectiveKeys(this.study)[0]!]: value }, 'best_', number);
    this.writes.push(checkBatch(this.study.runId, { metrics }));
  }

  /** Logs what `after` adds to `before`. */
  log(before: TrialRecord, after: TrialRecord): void {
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
      const keys = objectiveKeys(this.study);
      const objectives = Object.fromEntries((values ?? []).map((value, i) => [keys[i]!, value]));
      const others = Object.entries(after.metrics).filter(
        ([name]) => !(mlflowKey(name) in objectives),
      );
      metrics.push(...asMetrics({ ...Object.fromEntries(others), ...objectives }, '', 0));
      tags = asText(reason ? { state, reason } : { state }, 'tunery.');
    }
    if (metrics.length + params.length > 0 || isFinished(after)) {
      const batch = { metrics, params: asText(Object.fromEntries(params)), tags };
      this.writes.push(checkBatch(runId, batch));
    }
    if (state !== before.state && before.runId)
      this.statuses.set(runId, { runId, status: RUN_STATUS[state], endTime: after.finishedAt });
  }

  async flush(): Promise<void> {
    const { tx, created, writes, statuses } = this;
    if (created.length > 0) await this.runs.createMany(created.splice(0), tx);
    if (writes.length > 0) await this.values.writeMany(writes.splice(0), tx);
    if (statuses.size > 0) await this.runs.setStatuses(tx, [...statuses.values()]);
    statuses.clear();
  }
}
