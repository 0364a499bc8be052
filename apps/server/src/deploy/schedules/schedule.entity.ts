import type { Schedule, ScheduleRun } from '@tunery/contracts';
import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import {
  byCodePoint,
  CASCADE,
  IdentityColumn,
  TimeColumn,
} from '../../platform/database/columns.ts';

@Entity('schedules')
export class ScheduleEntity {
  @PrimaryColumn('text', byCodePoint()) name!: string;
  @Column('json') definition!: Schedule;
}

@Entity('schedule_runs')
@Index(['schedule', 'id'])
export class ScheduleRunEntity implements ScheduleRun {
  @IdentityColumn() id!: number;
  @Column('text', byCodePoint()) @ForeignKey(() => ScheduleEntity, CASCADE) schedule!: string;
  /** The queued job that began it, which may be delivered twice. */
  @Column('text', { unique: true }) firing!: string;
  @Column('text', { default: 'reading' }) state!: ScheduleRun['state'];
  @Column('text', { nullable: true }) study!: string | null;
  @Column('uuid', { nullable: true }) jobId!: string | null;
  @Column('text', { nullable: true }) note!: string | null;
  @TimeColumn() startedAt!: number;
}
