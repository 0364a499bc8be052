import { Column, Entity, ForeignKey, Index, PrimaryColumn, Unique } from 'typeorm';
import { byCodePoint, CASCADE, IdentityColumn } from '../../platform/database/columns.ts';
import type { Int64 } from '../protocol/fields.ts';
import { ExperimentEntity } from './experiment.entity.ts';
import { RunEntity } from './run.entity.ts';

@Entity('logged_datasets')
@Unique(['experimentId', 'name', 'digest'])
export class LoggedDatasetEntity {
  @IdentityColumn() id!: number;
  @Column('bigint') @ForeignKey(() => ExperimentEntity, CASCADE) experimentId!: number;
  @Column('text', byCodePoint()) name!: string;
  @Column('text', byCodePoint()) digest!: string;
  @Column('text') sourceType!: string;
  @Column('text') source!: string;
  @Column('text', { nullable: true }) schema!: string | null;
  @Column('text', { nullable: true }) profile!: string | null;
}

@Entity('run_datasets')
@Index('run_datasets_dataset', ['dataset'])
export class RunDatasetEntity {
  @PrimaryColumn('bigint') @ForeignKey(() => RunEntity, CASCADE) run!: number;
  @PrimaryColumn('bigint') @ForeignKey(() => LoggedDatasetEntity, CASCADE) dataset!: number;
  @Column('jsonb') tags!: Record<string, string>;
  /** Rises in the order in which the run logged them. */
  @Column('integer', { default: 0 }) place!: number;
}

@Entity('run_model_inputs')
export class RunModelInputEntity {
  @PrimaryColumn('bigint') @ForeignKey(() => RunEntity, CASCADE) run!: number;
  @PrimaryColumn('text', byCodePoint()) modelId!: string;
}

@Entity('run_model_outputs')
export class RunModelOutputEntity {
  @PrimaryColumn('bigint') @ForeignKey(() => RunEntity, CASCADE) run!: number;
  @PrimaryColumn('text', byCodePoint()) modelId!: string;
  @PrimaryColumn('bigint') step!: Int64;
}
