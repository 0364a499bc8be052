import { Injectable } from '@nestjs/common';
import { NotFoundError, type Schedule, type ScheduleRun } from '@tunery/contracts';
import { In } from 'typeorm';
import { valuesOf } from '../../platform/database/columns.ts';
import { Database } from '../../platform/database/database.ts';
import { insertNew } from '../../platform/database/insert-new.sql.ts';
import { ScheduleEntity, ScheduleRunEntity } from './schedule.entity.ts';

const RECENT = 20;

@Injectable()
export class SchedulesRepository {
  constructor(private readonly database: Database) {}

  async list(): Promise<Schedule[]> {
    const rows = await this.database.manager.find(ScheduleEntity, { order: { name: 'ASC' } });
    return rows.map(({ definition }) => definition);
  }

  async get(name: string): Promise<Schedule> {
    const row = await this.database.manager.findOneBy(ScheduleEntity, { name });
    if (!row)
      throw new NotFoundError(`There is no schedule "${name}". See \`tunery schedules list\`.`);
    return row.definition;
  }

  async put(definition: Schedule): Promise<void> {
    await this.database.manager.upsert(
      ScheduleEntity,
      valuesOf<ScheduleEntity>({ name: definition.name, definition }),
      ['name'],
    );
  }

  async delete(name: string): Promise<void> {
    await this.database.manager.delete(ScheduleEntity, { name });
  }

  /** Newest first. */
  recentRuns(schedule: string): Promise<ScheduleRunEntity[]> {
    return this.database.manager.find(ScheduleRunEntity, {
      where: { schedule },
      order: { id: 'DESC' },
      take: RECENT,
    });
  }

  /** Those that are waiting on a study or a job. */
  waitingRuns(): Promise<ScheduleRunEntity[]> {
    return this.database.manager.findBy(ScheduleRunEntity, { state: In(['tuning', 'working']) });
  }

  /** The run of a firing, which is made on first sight. */
  async runOf(schedule: string, firing: string): Promise<ScheduleRunEntity> {
    await insertNew(this.database, ScheduleRunEntity, { schedule, firing });
    return this.database.manager.findOneByOrFail(ScheduleRunEntity, { firing });
  }

  /** Changes a run only if it is still in the state that it was read in. */
  async advanceRun({ id, state }: ScheduleRunEntity, changes: Partial<ScheduleRun>): Promise<void> {
    await this.database.manager.update(ScheduleRunEntity, { id, state }, changes);
  }
}
