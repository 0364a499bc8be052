import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import { byCodePoint, CASCADE, TimeColumn } from '../../platform/database/columns.ts';
import { ExperimentEntity } from './experiment.entity.ts';

export const MODEL_STATUSES = ['PENDING', 'READY', 'UPLOAD_FAILED'] as const;

@Entity('logged_models')
@Index('logged_models_newest', { synchronize: false })
export class LoggedModelEntity {
  @PrimaryColumn('text', byCodePoint()) id!: string;
  @Column('bigint') @ForeignKey(() => ExperimentEntity, CASCADE) experimentId!: number;
  @Column('text', byCodePoint()) name!: string;
  @Column('text', byCodePoint()) artifactUri!: string;
  @Column('text', { default: 'PENDING' }) status!: string;
  @Column('text', byCodePoint({ nullable: true })) modelType!: string | null;
  @Column('text', byCodePoint({ nullable: true })) sourceRunId!: string | null;
  @Column('jsonb') params!: Record<string, string>;
  @Column('jsonb') tags!: Record<string, string>;
  @TimeColumn() createdAt!: number;
  @TimeColumn() updatedAt!: number;
  @Column('bigint', { nullable: true }) deletedAt!: number | null;
}

@Entity('logged_model_metrics')
export class LoggedModelMetricEntity {
  @PrimaryColumn('text', byCodePoint())
  @ForeignKey(() => LoggedModelEntity, CASCADE)
  modelId!: string;
  @PrimaryColumn('text', byCodePoint()) key!: string;
  @PrimaryColumn('bigint') step!: number;
  @PrimaryColumn('bigint') timestamp!: number;
  @PrimaryColumn('text', byCodePoint()) runId!: string;
  @Column('float8') value!: number;
  @Column('text', { nullable: true }) datasetName!: string | null;
  @Column('text', { nullable: true }) datasetDigest!: string | null;
}
