import type { Failure, JobView, Placement } from '@tunery/contracts';
import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import { RunEntity } from '../../mlflow/tracking/run.entity.ts';
import { byCodePoint, CASCADE, TimeColumn } from '../../platform/database/columns.ts';

@Entity('jobs')
@Index(['runId'])
@Index(['dueAt'], { where: 'due_at IS NOT NULL' })
@Index('jobs_parent', ['parent'], { where: 'parent IS NOT NULL' })
export class JobEntity implements JobView {
  @PrimaryColumn('uuid') id!: string;
  @Column('text') kind!: string;
  @Column('text') dataset!: string;
  @Column('json') options!: JobView['options'];
  @Column('jsonb', { default: {} }) placement!: Placement;
  @Column('text', byCodePoint()) @ForeignKey(() => RunEntity, 'uuid', CASCADE) runId!: string;
  @Column('text') artifactUri!: string;
  @Column('text', { default: 'waiting' }) state!: JobView['state'];
  @Column('text', { nullable: true }) lease!: string | null;
  /** When to take the job back, or to queue it again. Null once it has ended. */
  @Column('bigint', { nullable: true }) dueAt!: number | null;
  @Column('integer', { default: 0 }) attempts!: number;
  @Column('json', { nullable: true }) progress!: JobView['progress'];
  @Column('json', { nullable: true }) result!: unknown;
  @Column('json', { nullable: true }) error!: Failure | null;
  /** A job in shards is one row for each, and their parent, which gathers them. */
  @Column('integer', { nullable: true }) shards!: number | null;
  @Column('integer', { nullable: true }) shard!: number | null;
  @Column('uuid', { nullable: true }) parent!: string | null;
  @TimeColumn() createdAt!: number;
}
