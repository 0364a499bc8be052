import type {
  Failure,
  StudyResult,
  StudyRun,
  StudySettings,
  StudyView,
  TrialCounts,
  TuningPlan,
} from '@tunery/contracts';
import { Column, Entity, ForeignKey, Index } from 'typeorm';
import { RunEntity } from '../../mlflow/tracking/run.entity.ts';
import {
  byCodePoint,
  CASCADE,
  IdentityColumn,
  TimeColumn,
} from '../../platform/database/columns.ts';

/** `json`, not `jsonb`: the order of a space's entries and a trial's parameters has meaning. */
@Entity('studies')
@Index(['runId'])
export class StudyEntity {
  @IdentityColumn() id!: number;
  @Column('text', byCodePoint({ unique: true })) name!: string;
  @Column('bigint') experimentId!: number;
  @Column('text', byCodePoint()) @ForeignKey(() => RunEntity, 'uuid', CASCADE) runId!: string;
  @Column('text') artifactUri!: string;
  @Column('json') settings!: StudySettings;
  @Column('json', { nullable: true }) plan!: TuningPlan | null;
  /** Put on the study's run and on each trial's. */
  @Column('json') tags!: Record<string, string>;
  @Column('text') state!: StudyView['state'];
  @Column('json', { nullable: true }) run!: StudyRun | null;
  @Column('bigint', { nullable: true }) deadline!: number | null;
  @Column('integer', { default: 0 }) epoch!: number;
  /** Set once no further trial is worth starting in this run. */
  @Column('boolean', { default: false }) closing!: boolean;
  /** Trials made so far. */
  @Column('integer', { default: 0 }) size!: number;
  /** Raised by each change to a trial. */
  @Column('bigint', { default: 0 }) revision!: number;
  @Column('json', { default: { complete: 0, pruned: 0, failed: 0 } }) counts!: TrialCounts;
  @Column('json', { nullable: true }) best!: StudyView['best'];
  @Column('uuid', { nullable: true }) jobId!: string | null;
  @Column('json', { nullable: true }) result!: StudyResult | null;
  @Column('json', { nullable: true }) error!: Failure | null;
  @TimeColumn() watchedAt!: number;
  @TimeColumn() createdAt!: number;
  @TimeColumn() updatedAt!: number;
}
