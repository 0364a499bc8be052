import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  InputError,
  messageOf,
  readsEvents,
  type Schedule,
  type ScheduleRun,
  type ScheduleView,
} from '@tunery/contracts';
import { z } from 'zod';
import { Settings } from '../../platform/settings.ts';
import { FORGET } from '../../tuning/queue/bull.ts';
import { LocalQueues } from '../../tuning/queue/local-queues.ts';
import { Sweeper } from '../../tuning/queue/sweeper.ts';
import { ConnectionsService } from '../connections/connections.service.ts';
import { reportJobOptions } from './report-job.ts';
import { ScheduleRunner } from './schedule-runner.ts';
import { ScheduleRunEntity } from './schedule.entity.ts';
import { SchedulesRepository } from './schedules.repository.ts';

const QUEUE = 'schedules';
const messageSchema = z.object({ name: z.string() });

async function nextFiring({ cron, timezone }: Schedule): Promise<number> {
  const { CronExpressionParser } = await import('cron-parser');
  try {
    if (cron.trim() === '') throw new Error('it is empty');
    return CronExpressionParser.parse(cron, {
      tz: new Intl.DateTimeFormat('en', { timeZone: timezone }).resolvedOptions().timeZone,
    })
      .next()
      .getTime();
  } catch (error) {
    throw new InputError(
      `Cannot schedule "${cron}" (${messageOf(error)}). Write five fields, such as "0 3 * * *".`,
    );
  }
}

const viewOfRun = ({ schedule: _name, firing: _firing, ...run }: ScheduleRunEntity): ScheduleRun =>
  run;

/** The table says which schedules exist; BullMQ keeps their time. */
@Injectable()
export class SchedulesService {
  /** By name, the timing that this server has handed to the queue. */
  private readonly armed = new Map<string, string>();

  constructor(
    private readonly schedules: SchedulesRepository,
    private readonly connections: ConnectionsService,
    private readonly queues: LocalQueues,
    runner: ScheduleRunner,
    sweeper: Sweeper,
    settings: Settings,
  ) {
    queues.handle(QUEUE, 2, ({ id, data }) => runner.fire(messageSchema.parse(data).name, id!));
    // A stack that one command started would be gone before a run could end.
    if (!settings.transient) sweeper.add(() => this.arm());
  }

  private async arm(): Promise<void> {
    const schedules = await this.schedules.list();
    // Another server may have deleted one, whose name can then come back.
    for (const known of this.armed.keys())
      if (!schedules.some(({ name }) => name === known)) this.armed.delete(known);
    for (const { name, cron: pattern, timezone: tz } of schedules) {
      if (this.armed.get(name) === pattern + tz) continue;
      await this.queues.use(QUEUE, (queue) =>
        queue.upsertJobScheduler(name, { pattern, tz }, { data: { name }, opts: FORGET }),
      );
      this.armed.set(name, pattern + tz);
    }
  }

  private async viewOf(schedule: Schedule): Promise<ScheduleView> {
    const runs = (await this.schedules.recentRuns(schedule.name)).map(viewOfRun);
    return { ...schedule, nextAt: await nextFiring(schedule), runs };
  }

  async list(): Promise<ScheduleView[]> {
    return Promise.all((await this.schedules.list()).map((schedule) => this.viewOf(schedule)));
  }

  async get(name: string): Promise<ScheduleView> {
    return this.viewOf(await this.schedules.get(name));
  }

  /** Adds a schedule, or replaces the one of that name. */
  async put(schedule: Schedule): Promise<ScheduleView> {
    if (!schedule.job && !schedule.model)
      throw new InputError('A schedule that tunes needs a model name to register.');
    if (schedule.refresh && schedule.job)
      throw new InputError('A schedule refreshes a model or runs a job, not both.');
    if (schedule.refresh && Object.keys(schedule.tune).length > 0)
      throw new InputError(
        `A refresh searches nothing, so it takes no ${Object.keys(schedule.tune).join(' or ')}.`,
      );
    if (schedule.alias && schedule.rollout)
      throw new InputError('Give a schedule an alias to promote to or to roll out on, not both.');
    if ('query' in schedule.read)
      throw new InputError('A schedule reads a table or a view, not a query of its own.');
    await nextFiring(schedule);
    if (!readsEvents(schedule)) await this.connections.resolve(schedule.source);
    const [{ parseOptions, readOptionsSchema }, { getAlgorithm }] = await Promise.all([
      import('@tunery/datasets'),
      import('@tunery/algorithms'),
    ]);
    const read = parseOptions(readOptionsSchema, schedule.read);
    for (const name of schedule.tune.algorithm ?? []) if (name !== 'auto') getAlgorithm(name);
    if (schedule.job?.kind === 'analyze') await reportJobOptions(this.connections, schedule);
    await this.schedules.put({ ...schedule, read });
    return this.get(schedule.name);
  }

  async delete(name: string): Promise<void> {
    await this.schedules.get(name);
    await this.schedules.delete(name);
    this.armed.delete(name);
    await this.queues.use(QUEUE, (queue) => queue.removeJobScheduler(name));
  }

  async runNow(name: string): Promise<ScheduleRun> {
    await this.schedules.get(name);
    const firing = randomUUID();
    const run = await this.schedules.runOf(name, firing);
    await this.queues.add(QUEUE, firing, { name });
    return viewOfRun(run);
  }
}
