import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import {
  codeOf,
  type Goal,
  GATE_OPTIONS,
  messageOf,
  optionsIn,
  readsEvents,
  type RefreshResult,
  ROLLOUT_OPTIONS,
  rolloutAfter,
  type Schedule,
  type ScheduleRun,
  type Verdict,
} from '@tunery/contracts';
import { HelpersService } from '../../platform/helpers/helpers.service.ts';
import { withDraftFolder } from '../../platform/storage/leftovers.ts';
import { DatasetsService } from '../../tuning/datasets/datasets.service.ts';
import { isOpen } from '../../tuning/jobs/job-view.ts';
import { JobsService } from '../../tuning/jobs/jobs.service.ts';
import { Sweeper } from '../../tuning/queue/sweeper.ts';
import { Launcher } from '../../tuning/studies/launcher.ts';
import { StudiesService } from '../../tuning/studies/studies.service.ts';
import { isBusy } from '../../tuning/studies/study-view.ts';
import { ConnectionsService } from '../connections/connections.service.ts';
import { EventsService } from '../events/events.service.ts';
import { PROMOTE, PromotionService } from '../promotion/promotion.service.ts';
import { REFRESH, RefreshService } from '../refresh/refresh.service.ts';
import { RolloutsService } from '../rollouts/rollouts.service.ts';
import type { Reading } from './read-source.task.ts';
import readSource from './read-source.task.ts';
import { reportJobOptions } from './report-job.ts';
import { ScheduleRunEntity } from './schedule.entity.ts';
import { SchedulesRepository } from './schedules.repository.ts';

type Step = Partial<ScheduleRun> | undefined;

/** The same for every try at a run, so that it makes one job. */
function jobIdOf({ id, startedAt }: ScheduleRunEntity): string {
  const hex = createHash('sha256').update(`schedule run ${id} ${startedAt}`).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
}

/** A model that its schedule has yet to register has no erasures and no rollout. */
function unlessNew(error: unknown): undefined {
  if (codeOf(error) !== 'NOT_FOUND') throw error;
  return undefined;
}

/** Takes a firing through reading, tuning or a refit, and the gate. Every step is safe to repeat. */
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
    private readonly refresher: RefreshService,
    private readonly rollouts: RolloutsService,
    private readonly events: EventsService,
    private readonly helpers: HelpersService,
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

  private async readingOf(schedule: Schedule): Promise<Reading> {
    const { read, job, tune } = schedule;
    const source = await this.connections.locate(schedule.source);
    if (job?.kind === 'analyze')
      return { source, ...(await reportJobOptions(this.connections, schedule)) };
    const { base, name } = await this.connections.resolve(schedule.source);
    const isDatabase = /^postgres(ql)?:/.test(base);
    const options = {
      needs: job ? undefined : [tune.goal === 'cart' ? 'basket' : 'user'],
      ...read,
      ...(isDatabase && { table: name }),
    };
    return { source: isDatabase ? base : source, options, bases: [base] };
  }

  /** Stores what the source now holds. Gives the dataset's hash, and the job or the goal for it. */
  private async fetch(
    schedule: Schedule,
  ): Promise<{ hash: string; job: Schedule['job']; goal: Goal | undefined }> {
    const { name, model, tune } = schedule;
    const alias = schedule.alias ?? schedule.rollout;
    // A winner is judged by the holder's goal, so that is what a schedule tunes for unless told.
    const inherits = !schedule.job && !tune.goal && alias;
    const wish = {
      goal: inherits ? await this.promotion.goalOf(model!, alias) : undefined,
      split: tune.split,
    };
    const reading = await this.readingOf(schedule);
    const erasures = schedule.job ? [] : await this.events.erasures(model!).catch(unlessNew);
    const erased = new Set(erasures?.map(([digest]) => digest));
    return withDraftFolder(async (folder) => {
      const saveAs = join(folder, 'dataset');
      const {
        facts,
        job = schedule.job,
        goal,
      } = await this.helpers.run('schedules', readSource, { ...reading, saveAs, wish, erased });
      const { hash } = await this.datasets.record(name, facts, saveAs);
      return { hash, job, goal: tune.goal ?? goal };
    });
  }

  private async begin(schedule: Schedule, run: ScheduleRunEntity): Promise<Step> {
    const { name, tune, model } = schedule;
    const earlier = (await this.schedules.recentRuns(name)).filter(({ id }) => id < run.id);
    if (earlier.some(({ state }) => state === 'tuning' || state === 'working')) {
      return { state: 'done', note: 'Skipped: the run before it is still going.' };
    }
    // Moving the alias would end the rollout before it could decide.
    const contested = schedule.job ? undefined : (schedule.rollout ?? schedule.alias);
    const rollout =
      contested && (await this.rollouts.runningOn(model!, contested).catch(unlessNew));
    if (rollout) return { state: 'done', note: `Skipped: rollout ${rollout} is still running.` };
    if (schedule.refresh) return this.refresh(schedule, run);
    const { hash, job, goal } = await this.fetch(schedule);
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
    await this.launcher.launch({
      ...tune,
      dataset: hash,
      goal,
      study,
      experiment: name,
      register: model,
      warmStart,
    });
    return { state: 'tuning', study };
  }

  private async refresh(schedule: Schedule, run: ScheduleRunEntity): Promise<Step> {
    const { id } = await this.refresher.refresh(schedule.model!, {
      ...optionsIn(schedule, { ...GATE_OPTIONS, ...ROLLOUT_OPTIONS }),
      id: jobIdOf(run),
      dataset: readsEvents(schedule) ? undefined : (await this.fetch(schedule)).hash,
      promote: schedule.alias,
    });
    return { state: 'working', jobId: id };
  }

  private async afterStudy(run: ScheduleRunEntity): Promise<Step> {
    const study = await this.studies.read(run.study!);
    if (isBusy(study)) return undefined;
    const made = study.result?.model;
    if (!made) return { state: 'failed', note: study.error?.message ?? 'The study was stopped.' };
    const schedule = await this.schedules.get(run.schedule);
    const { alias = schedule.rollout, margin, allowShrink } = schedule;
    if (!alias) return { state: 'done', note: `Registered version ${made.version}.` };
    const { id } = await this.promotion.promote(made.name, {
      id: jobIdOf(run),
      version: made.version,
      alias,
      margin,
      allowShrink,
      rollout: rolloutAfter(schedule),
    });
    return { state: 'working', jobId: id };
  }

  private async afterJob(run: ScheduleRunEntity): Promise<Step> {
    const job = await this.jobs.get(run.jobId!);
    if (isOpen(job)) return undefined;
    if (job.state !== 'complete')
      return { state: 'failed', note: job.error?.message ?? 'The job was cancelled.' };
    if (job.kind === REFRESH) {
      const { gateJob, version } = job.result as RefreshResult;
      return gateJob
        ? { jobId: gateJob }
        : { state: 'done', note: `Registered version ${version}.` };
    }
    return {
      state: 'done',
      note: job.kind === PROMOTE ? (job.result as Verdict).reason : `Tracked as run ${job.runId}.`,
    };
  }
}
