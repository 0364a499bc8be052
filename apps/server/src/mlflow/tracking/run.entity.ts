import { Column, Entity, ForeignKey, Index } from 'typeorm';
import { byCodePoint, CASCADE, IdentityColumn } from '../../platform/database/columns.ts';
import type { Int64 } from '../protocol/fields.ts';
import { ExperimentEntity } from './experiment.entity.ts';

export const RUN_STATUSES = ['RUNNING', 'SCHEDULED', 'FINISHED', 'FAILED', 'KILLED'] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

@Entity('runs')
// TypeORM cannot describe an index with a direction or on an expression, so such ones are only named.
@Index('runs_newest', { synchronize: false })
export class RunEntity {
  @IdentityColumn() id!: number;
  @Column('bigint') @ForeignKey(() => ExperimentEntity, CASCADE) experimentId!: number;
  @Column('bigint') startTime!: number;
  @Column('bigint', { nullable: true }) endTime!: Int64 | null;
  @Column('bigint', { nullable: true }) deletedAt!: number | null;
  /** The id that MLflow's API shows. */
  @Column('text', byCodePoint({ unique: true })) uuid!: string;
  @Column('text', byCodePoint()) name!: string;
  @Column('text', byCodePoint({ default: 'RUNNING' })) status!: RunStatus;
  @Column('text', byCodePoint()) userId!: string;
  @Column('text', byCodePoint()) artifactUri!: string;
  /** Set once a run is wholly copied from another server: a hash of how it was there. */
  @Column('text', { nullable: true }) importedAs!: string | null;
}
