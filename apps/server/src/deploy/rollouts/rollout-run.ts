import { Injectable } from '@nestjs/common';
import { codeOf, type Rollout, type RolloutSettings } from '@tunery/contracts';
import { VersionsService } from '../../mlflow/registry/versions.service.ts';
import { ExperimentsService } from '../../mlflow/tracking/experiments.service.ts';
import { RunValuesService } from '../../mlflow/tracking/run-values.service.ts';
import { RunsService } from '../../mlflow/tracking/runs.service.ts';
import type { Transaction } from '../../platform/database/database.ts';

/** A rollout as an MLflow run. */
@Injectable()
export class RolloutRun {
  constructor(
    private readonly experiments: ExperimentsService,
    private readonly runs: RunsService,
    private readonly values: RunValuesService,
    private readonly versions: VersionsService,
  ) {}

  async create(
    tx: Transaction,
    sides: { model: string; alias: string; holder: string; challenger: string },
    settings: RolloutSettings,
  ): Promise<string> {
    const { model, alias, holder, challenger } = sides;
    const params = Object.entries({ ...sides, ...settings }).flatMap(([key, value]) =>
      value === undefined ? [] : { key, value: String(value) },
    );
    const run = {
      experimentId: await this.experiments.ensure('rollouts', tx),
      name: `${model}@${alias}: ${challenger} against ${holder}`,
      tags: { 'tunery.model': model },
      params,
    };
    return (await this.runs.create(run, tx)).runId;
  }

  /** Links both versions to the run, and logs the offline gain. */
  async begin(tx: Transaction, rollout: Rollout): Promise<void> {
    const { id, model: name, runId, offline } = rollout;
    for (const { version } of [rollout.holder, rollout.challenger])
      await this.versions.setTag(
        { name, version },
        { key: `tunery.rollout.${id}`, value: runId },
        tx,
      );
    const figures = offline && {
      offline_holder: offline.holder,
      offline_challenger: offline.challenger,
      offline_lift: offline.holder ? offline.challenger / offline.holder - 1 : null,
    };
    await this.log(tx, rollout, figures ?? {}, {
      'tunery.rollout': String(id),
      ...(offline && { 'tunery.offline.metric': offline.metric }),
    });
  }

  look(tx: Transaction, rollout: Rollout, tags?: Record<string, string>): Promise<void> {
    const { holder, challenger, lift } = rollout;
    const figures = {
      online_holder: holder.mean,
      online_challenger: challenger.mean,
      online_lift: lift?.estimate,
      online_lift_low: lift?.low,
      online_lift_high: lift?.high,
    };
    return this.log(tx, rollout, figures, tags);
  }

  async end(tx: Transaction, rollout: Rollout): Promise<void> {
    const { runId, state, advice, endedAt } = rollout;
    await this.look(tx, rollout, { 'tunery.state': state, 'tunery.verdict': advice });
    const cut = state === 'stopped' || state === 'superseded';
    const status = state === 'failed' ? 'FAILED' : cut ? 'KILLED' : 'FINISHED';
    await this.runs.setStatuses(tx, [{ runId, status, endTime: endedAt! }]);
  }

  /** The step is the number of settled users. A rollout outlives the deletion of its run. */
  private async log(
    tx: Transaction,
    { runId, holder, challenger }: Rollout,
    figures: Record<string, number | null | undefined>,
    tags?: Record<string, string>,
  ): Promise<void> {
    const [step, timestamp] = [holder.settled + challenger.settled, Date.now()];
    const metrics = Object.entries(figures).flatMap(([key, value]) =>
      typeof value === 'number' ? { key, value, step, timestamp } : [],
    );
    await this.values.log(runId, { metrics, tags }, tx).catch((error: unknown) => {
      if (codeOf(error) !== 'NOT_FOUND' && codeOf(error) !== 'BAD_INPUT') throw error;
    });
  }
}
