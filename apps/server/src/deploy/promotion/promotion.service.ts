import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  codeOf,
  GATE_OPTIONS,
  type Goal,
  GOALS,
  type GateJob,
  InputError,
  type JobView,
  messageOf,
  optionsIn,
  type OptionsOf,
  type promoteSchema,
  type PUBLISH_OPTIONS,
  rolloutAfter,
  type RolloutSettings,
  type Verdict,
} from '@tunery/contracts';
import { z } from 'zod';
import { AliasesService } from '../../mlflow/registry/aliases.service.ts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import type { Queryable, Transaction } from '../../platform/database/database.ts';
import { JobsService } from '../../tuning/jobs/jobs.service.ts';
import { ConclusionService } from '../../tuning/studies/conclusion.service.ts';
import { placementOf } from '../../tuning/studies/study-view.ts';
import { HooksRepository } from '../hooks/hooks.repository.ts';
import { RolloutsService } from '../rollouts/rollouts.service.ts';

export const PROMOTE = 'promote';

interface Candidate extends Pick<JobView, 'dataset' | 'placement'> {
  name: string;
  version: string;
}

const jobFor = (model: string) => ({
  kind: PROMOTE,
  experiment: 'promotions',
  tags: { 'tunery.model': model },
});

/** The gate: an alias moves to a version only if that compares well with its holder. */
@Injectable()
export class PromotionService {
  constructor(
    private readonly jobs: JobsService,
    private readonly versions: VersionFinder,
    private readonly aliases: AliasesService,
    private readonly hooks: HooksRepository,
    private readonly rollouts: RolloutsService,
    conclusion: ConclusionService,
  ) {
    jobs.onEnd(PROMOTE, (tx, job) => this.applyVerdict(tx, job));
    conclusion.onVersion((tx, study, version) => {
      const candidate = { ...version, dataset: study.plan!.dataset, placement: placementOf(study) };
      return this.judge(tx, candidate, study.run ?? {});
    });
  }

  /** What the export hooks of an alias need of a model. Any model has an ONNX graph. */
  private async hooksOn(name: string, alias: string, db?: Queryable): Promise<GateJob['hooks']> {
    return (await this.hooks.list(db)).flatMap((hook) => {
      const { action, active, model } = hook;
      if (!active || model !== name || hook.alias !== alias) return [];
      if (action.type !== 'export' || /\.onnx$/i.test(action.to)) return [];
      return { name: hook.name, needs: /\.(pmml|graphml)$/i.test(action.to) ? 'rules' : 'vectors' };
    });
  }

  /**
   * Starts the gate on a new version, and gives its job. Under `promote` the verdict moves the alias,
   * and under `rollout` it starts one. Under `alias` it only advises, if it has anything to.
   */
  async judge(
    tx: Transaction,
    { name, version, dataset, placement }: Candidate,
    asked: OptionsOf<typeof PUBLISH_OPTIONS>,
  ): Promise<string | undefined> {
    const alias = asked.promote ?? asked.rollout ?? asked.alias;
    if (!alias) return undefined;
    const [holder, hooks] = [
      await this.aliases.holder(name, alias, tx),
      await this.hooksOn(name, alias, tx),
    ];
    const advisory = !asked.promote && !asked.rollout;
    if (advisory && (holder ?? version) === version && hooks.length === 0) return undefined;
    const options = {
      ...optionsIn(asked, GATE_OPTIONS),
      model: name,
      version,
      alias,
      holder,
      hooks,
      advisory,
      rollout: rolloutAfter(asked),
    };
    return this.jobs.enqueue(tx, { ...jobFor(name), dataset, options, placement });
  }

  /** The goal by which a challenger for an alias will be judged, if its holder records one. */
  async goalOf(name: string, alias: string): Promise<Goal | undefined> {
    const holder = await this.versions.byAlias(name, alias).catch((error: unknown) => {
      if (codeOf(error) !== 'NOT_FOUND' && codeOf(error) !== 'BAD_INPUT') throw error;
    });
    return GOALS.find((goal) => goal === holder?.tags['tunery.goal']);
  }

  /** Has a worker compare a version with the alias's holder. The job's result is the verdict. */
  async promote(
    name: string,
    { id = randomUUID(), ...request }: z.output<typeof promoteSchema>,
  ): Promise<JobView> {
    const { tags } = await this.versions.byNumber(name, request.version);
    const holder = await this.aliases.holder(name, request.alias);
    const dataset = request.test ?? tags['tunery.dataset'];
    if (!dataset)
      throw new InputError(
        `Version ${request.version} of ${name} records no dataset. Give test data with --test.`,
      );
    const options = {
      ...request,
      model: name,
      holder,
      hooks: await this.hooksOn(name, request.alias),
    };
    return this.jobs.create({ ...jobFor(name), id, dataset, options });
  }

  private async rollOut(
    tx: Transaction,
    { name: model, alias }: { name: string; alias: string },
    verdict: Verdict,
    settings: RolloutSettings,
  ): Promise<Verdict> {
    const { version: challenger, comparison: scores, reason } = verdict;
    const offline = scores && {
      metric: scores.metric,
      source: 'gate' as const,
      holder: scores.b,
      challenger: scores.a,
    };
    try {
      const opening = { model, alias, challenger, settings, offline };
      const { id } = await tx.savepoint(() => this.rollouts.open(tx, opening));
      const share = `${Number((100 * settings.share).toPrecision(3))}%`;
      const started = `Rollout ${id} gives it ${share} of the users of ${model}@${alias}.`;
      return { ...verdict, promoted: false, rollout: id, reason: `${reason} ${started}` };
    } catch (error) {
      if (codeOf(error) !== 'CONFLICT' && codeOf(error) !== 'NOT_FOUND') throw error;
      return { ...verdict, promoted: false, reason: `${reason} ${messageOf(error)}` };
    }
  }

  /** Acts on a worker's verdict, unless the alias has moved while it was comparing. */
  private async applyVerdict(tx: Transaction, job: JobView): Promise<JobView['result']> {
    await this.jobs.endRun(tx, job);
    if (job.state !== 'complete' || job.options.advisory) return job.result;
    const { model: name, alias } = job.options as { model: string; alias: string };
    let verdict = job.result as Verdict;
    const holder = await this.aliases.holder(name, alias, tx);
    if (holder !== verdict.holder) {
      verdict = {
        ...verdict,
        promoted: false,
        reason: 'The alias moved during the comparison. Promote again.',
      };
    }
    const { version } = verdict;
    const settings = job.options.rollout as RolloutSettings | undefined;
    // With no holder there is nobody to compare with, so the version simply takes the alias.
    if (verdict.promoted && settings && holder !== null && holder !== version)
      verdict = await this.rollOut(tx, { name, alias }, verdict, settings);
    if (verdict.rollout) return verdict;
    if (verdict.promoted)
      await this.aliases.set({ name, alias, version }, { cause: 'promote', verdict }, tx);
    else await this.aliases.noteRefusal(tx, name, { alias, version, previous: holder, verdict });
    return verdict;
  }
}
