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
  optionsIn,
  type promoteSchema,
  type Verdict,
} from '@tunery/contracts';
import { z } from 'zod';
import { AliasesService } from '../../mlflow/registry/aliases.service.ts';
import { VersionFinder } from '../../mlflow/registry/version-finder.ts';
import type { Queryable, Transaction } from '../../platform/database/database.ts';
import { JobsService } from '../../tuning/jobs/jobs.service.ts';
import { ConclusionService } from '../../tuning/studies/conclusion.service.ts';
import { placementOf, type StudyRow } from '../../tuning/studies/study-view.ts';
import { HooksRepository } from '../hooks/hooks.repository.ts';

const PROMOTE = 'promote';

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
    conclusion: ConclusionService,
  ) {
    jobs.onEnd(PROMOTE, (tx, job) => this.applyVerdict(tx, job));
    conclusion.onVersion((tx, study, version) => this.judgeWinner(tx, study, version));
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

  /** Under `promote` the verdict moves the alias. Under `alias` it only advises, if it has anything to. */
  private async judgeWinner(
    tx: Transaction,
    study: StudyRow,
    { name, version }: { name: string; version: string },
  ): Promise<string | undefined> {
    const alias = study.run?.promote ?? study.run?.alias;
    if (!study.run || !alias) return undefined;
    const [holder, hooks] = [
      await this.aliases.holder(name, alias, tx),
      await this.hooksOn(name, alias, tx),
    ];
    const advisory = !study.run.promote;
    if (advisory && (holder ?? version) === version && hooks.length === 0) return undefined;
    const options = {
      ...optionsIn(study.run, GATE_OPTIONS),
      model: name,
      version,
      alias,
      holder,
      hooks,
      advisory,
    };
    return this.jobs.enqueue(tx, {
      ...jobFor(name),
      dataset: study.plan!.dataset,
      options,
      placement: placementOf(study),
    });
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
    if (verdict.promoted)
      await this.aliases.set({ name, alias, version }, { cause: 'promote', verdict }, tx);
    else await this.aliases.noteRefusal(tx, name, { alias, version, previous: holder, verdict });
    return verdict;
  }
}
