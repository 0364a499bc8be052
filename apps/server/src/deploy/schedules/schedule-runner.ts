import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  codeOf,
  messageOf,
  redact,
  type Schedule,
  type ScheduleRun,
  type Verdict,
} from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { ConnectionsService } from '../connections/connections.service.ts';
import { Database } from '../../platform/database/database.ts';
import { DatasetsService } from '../../tuning/datasets/datasets.service.ts';
import { getJob, isOpen } from '../../tuning/jobs/job-rows.ts';
import { JobsService } from '../../tuning/jobs/jobs.service.ts';
import { PromotionService } from '../promotion/promotion.service.ts';
import { Sweeper } from '../../tuning/queue/sweeper.ts';
import { Launcher } from '../../tuning/studies/launcher.ts';
import { getStudy, isBusy } from '../../tuning/studies/study-rows.ts';
import { prepareReportJob } from './report-job.ts';
import {
  advanceRun,
  getSchedule,
  recentRuns,
  runOf,
  type RunRow,
  waitingRuns,
} from './schedule-rows.ts';

type Step = Partial<ScheduleRun> | undefined;

/** The same for every try at a run, so that it makes one job. */
function jobIdOf({ id, startedAt }: RunRow): string {
  const hex = createHash('sha256').update(`schedule run ${id} ${startedAt}`).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
}

/** Takes a firing through reading, tuning and the gate. Every step is safe to repeat. */
@Injectable()
export class ScheduleRunner {
  constructor(
    private readonly database: Database,
    private readonly connections: ConnectionsService,
    private readonly datasets: DatasetsService,
    private readonly launcher: Launcher,
    private readonly jobs: JobsService,
    private readonly promotion: PromotionService,
    sweeper: Sweeper,
  ) {
    sweeper.add(async () => {
      for (const run of await waitingRuns(database)) {
        await this.step(run, () =>
          run.state === 'tuning' ? this.afterStudy(run) : this.afterJob(run),
        );
      }
    });
  }

  private async step(run: RunRow, next: () => Promise<Step>): Promise<void> {
    const changes = await next().catch((error: unknown): Step => {
      if (codeOf(error) === 'UNAVAILABLE' && run.state !== 'reading') throw error;
      return { state: 'failed', note: messageOf(error) };
    });
    if (changes) await advanceRun(this.database, run, changes);
  }

  async fire(name: string, firing: string): Promise<void> {
    const schedule = await getSchedule(this.database, name);
    const run = await runOf(this.database, name, firing);
    if (run.state === 'reading') await this.step(run, () => this.begin(schedule, run));
  }

  private async read({ source, read, job }: Schedule): Promise<Dataset> {
    const { readDataset } = await import('@tunery/datasets');
    const { base, name } = await this.connections.resolve(source);
    const isDatabase = /^postgres(ql)?:/.test(base);
    const options = {
      needs: job ? undefined : ['user' as const],
      ...read,
      ...(isDatabase && { table: name }),
    };
    return readDataset(isDatabase ? base : await this.connections.locate(source), options).catch(
      (error: unknown) => {
        throw new Error(redact(messageOf(error), base));
      },
    );
  }

  private async begin(schedule: Schedule, run: RunRow): Promise<Step> {
    const { name, tune, model } = schedule;
    const earlier = (await recentRuns(this.database, name)).filter(({ id }) => id < run.id);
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
      study,
      experiment: name,
      register: model,
      warmStart,
    });
    return { state: 'tuning', study };
  }

  private async afterStudy(run: RunRow): Promise<Step> {
    const study = await getStudy(this.database, run.study!);
    if (isBusy(study)) return undefined;
    const made = study.result?.model;
    if (!made) return { state: 'failed', note: study.error?.message ?? 'The study was stopped.' };
    const { alias, margin } = await getSchedule(this.database, run.schedule);
    if (!alias) return { state: 'done', note: `Registered version ${made.version}.` };
    const { id } = await this.promotion.promote(made.name, {
      id: jobIdOf(run),
      version: made.version,
      alias,
      margin,
    });
    return { state: 'working', jobId: id };
  }

  private async afterJob(run: RunRow): Promise<Step> {
    const job = await getJob(this.database, run.jobId!);
    if (isOpen(job)) return undefined;
    if (job.state !== 'complete')
      return { state: 'failed', note: job.error?.message ?? 'The job was cancelled.' };
    return {
      state: 'done',
      note: run.study ? (job.result as Verdict).reason : `Tracked as run ${job.runId}.`,
    };
  }
}
