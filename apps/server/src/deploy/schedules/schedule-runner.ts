import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  codeOf,
  type Goal,
  messageOf,
  redact,
  type Schedule,
  type ScheduleRun,
  type Split,
  type Verdict,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { DatasetsService } from '../../tuning/datasets/datasets.service.ts';
import { isOpen } from '../../tuning/jobs/job-view.ts';
import { JobsService } from '../../tuning/jobs/jobs.service.ts';
import { Sweeper } from '../../tuning/queue/sweeper.ts';
import { Launcher } from '../../tuning/studies/launcher.ts';
import { StudiesService } from '../../tuning/studies/studies.service.ts';
import { isBusy } from '../../tuning/studies/study-view.ts';
import { ConnectionsService } from '../connections/connections.service.ts';
import { PromotionService } from '../promotion/promotion.service.ts';
import { prepareReportJob } from './report-job.ts';
import { ScheduleRunEntity } from './schedule.entity.ts';
import { SchedulesRepository } from './schedules.repository.ts';

type Step = Partial<ScheduleRun> | undefined;

/** The same for every try at a run, so that it makes one job. */
function jobIdOf({ id, startedAt }: ScheduleRunEntity): string {
  const hex = createHash('sha256').update(`schedule run ${id} ${startedAt}`).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
}

/** Takes a firing through reading, tuning and the gate. Every step is safe to repeat. */
@Injectable()
export class ScheduleRunner {
  constructor(
    private readonly schedules: SchedulesRepository,
    private readonly studies: StudiesService,
    private readonly connections: ConnectionsService,
    private readonly datasets: DatasetsService,
    private readonly launcher: Launcher,
    private readonly jobs: JobsService,
    private readonly promotion: PromotionService,
    sweeper: Sweeper,
  ) {
    sweeper.add(async () => {
      for (const run of await schedules.waitingRuns()) {
        await this.step(run, () =>
          run.state === 'tuning' ? this.afterStudy(run) : this.afterJob(run),
        );
      }
    });
  }

  private async step(run: ScheduleRunEntity, next: () => Promise<Step>): Promise<void> {
    const changes = await next().catch((error: unknown): Step => {
      if (codeOf(error) === 'UNAVAILABLE' && run.state !== 'reading') throw error;
      return { state: 'failed', note: messageOf(error) };
    });
    if (changes) await this.schedules.advanceRun(run, changes);
  }

  async fire(name: string, firing: string): Promise<void> {
    const schedule = await this.schedules.get(name);
    const run = await this.schedules.runOf(name, firing);
    if (run.state === 'reading') await this.step(run, () => this.begin(schedule, run));
  }

  private async read({ source, read, job, tune }: Schedule): Promise<Dataset> {
    const { readDataset } = await import('@tunery/datasets');
    const { base, name } = await this.connections.resolve(source);
    const isDatabase = /^postgres(ql)?:/.test(base);
    const options = {
      needs: job ? undefined : [tune.goal === 'cart' ? ('basket' as const) : ('user' as const)],
      ...read,
      ...(isDatabase && { table: name }),
    };
    return readDataset(isDatabase ? base : await this.connections.locate(source), options).catch(
      (error: unknown) => {
        throw new Error(redact(messageOf(error), base));
      },
    );
  }

  private async begin(schedule: Schedule, run: ScheduleRunEntity): Promise<Step> {
    const { name, tune, model } = schedule;
    const earlier = (await this.schedules.recentRuns(name)).filter(({ id }) => id < run.id);
    if (earlier.some(({ state }) => state === 'tuning' || state === 'working')) {
      return { state: 'done', note: 'Skipped: the run before it is still going.' };
    }
    const { data, job } =
      schedule.job?.kind === 'analyze'
        ? await prepareReportJob(this.connections, schedule)
        : { data: await this.read(schedule), job: schedule.job };
    const { hash } = await this.datasets.keep(name, data);
    if (job) {
      const { id } = await this.jobs.submit({
        ...job,
        id: jobIdOf(run),
        dataset: hash,
        experiment: name,
        tags: {},
      });
      return { state: 'working', jobId: id };
    }
    const study = `${name}-${run.id}`;
    const warmStart = await this.launcher.latestStudyOf(model!);
    await this.launcher.launch(data, {
      ...tune,
      goal: tune.goal ?? (await this.inheritedGoal(schedule, data)),
      study,
      experiment: name,
      register: model,
      warmStart,
    });
    return { state: 'tuning', study };
  }

  /** A winner is judged by the holder's goal, so that is what a schedule tunes for unless told. */
  private async inheritedGoal(
    { model, alias, tune }: Schedule,
    data: Dataset,
  ): Promise<Goal | undefined> {
    const goal = alias ? await this.promotion.goalOf(model!, alias) : undefined;
    if (!goal) return undefined;
    const { checkGoal } = await import('@tunery/evaluation');
    try {
      checkGoal(goal, data, { split: tune.split as Split | undefined, tested: false });
      return goal;
    } catch {
      // The data or the schedule's split cannot support it, so the usual choice stands.
      return undefined;
    }
  }

  private async afterStudy(run: ScheduleRunEntity): Promise<Step> {
    const study = await this.studies.read(run.study!);
    if (isBusy(study)) return undefined;
    const made = study.result?.model;
    if (!made) return { state: 'failed', note: study.error?.message ?? 'The study was stopped.' };
    const { alias, margin, allowShrink } = await this.schedules.get(run.schedule);
    if (!alias) return { state: 'done', note: `Registered version ${made.version}.` };
    const { id } = await this.promotion.promote(made.name, {
      id: jobIdOf(run),
      version: made.version,
      alias,
      margin,
      allowShrink,
    });
    return { state: 'working', jobId: id };
  }

  private async afterJob(run: ScheduleRunEntity): Promise<Step> {
    const job = await this.jobs.get(run.jobId!);
    if (isOpen(job)) return undefined;
    if (job.state !== 'complete')
      return { state: 'failed', note: job.error?.message ?? 'The job was cancelled.' };
    return {
      state: 'done',
      note: run.study ? (job.result as Verdict).reason : `Tracked as run ${job.runId}.`,
    };
  }
}
