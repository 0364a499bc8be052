import type { TrialRecord } from '@tunery/contracts';
import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import { CASCADE } from '../../platform/database/columns.ts';
import { StudyEntity } from './study.entity.ts';

@Entity('trials')
@Index(['study', 'revision'])
@Index(['study', 'number'], { where: `state IN ('waiting', 'running')` })
export class TrialEntity {
  @PrimaryColumn('bigint') @ForeignKey(() => StudyEntity, CASCADE) study!: number;
  @PrimaryColumn('integer') number!: number;
  @Column('text') state!: TrialRecord['state'];
  @Column('json') record!: TrialRecord;
  /** The study's revision when the record last changed. */
  @Column('bigint') revision!: number;
  /** The id of the queued job that is to run it. */
  @Column('text', { nullable: true }) ticket!: string | null;
  @Column('text', { nullable: true }) lease!: string | null;
  @Column('integer', { default: 0 }) leaseMs!: number;
  /** When to take the trial back, or to queue its job again. */
  @Column('bigint', { nullable: true }) dueAt!: number | null;
  @Column('integer', { default: 0 }) attempts!: number;
}

/** Without the columns that repeat what its study and its record say. */
export type TrialRow = Omit<TrialEntity, 'study' | 'number' | 'state'>;
