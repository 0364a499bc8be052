import { Column, Entity, ForeignKey, Index, PrimaryColumn, Unique } from 'typeorm';
import { byCodePoint, CASCADE, TimeColumn } from '../../platform/database/columns.ts';
import { RegisteredModelEntity } from './registered-model.entity.ts';

@Entity('model_versions')
@Unique(['model', 'requestKey'])
@Index('model_versions_run', ['runId'])
export class ModelVersionEntity {
  @PrimaryColumn('bigint') @ForeignKey(() => RegisteredModelEntity, CASCADE) model!: number;
  @PrimaryColumn('integer') version!: number;
  @Column('text', byCodePoint()) source!: string;
  @Column('text', byCodePoint()) storageLocation!: string;
  @Column('text', byCodePoint({ nullable: true })) runId!: string | null;
  @Column('text', { nullable: true }) runLink!: string | null;
  @Column('text', { nullable: true }) description!: string | null;
  @Column('text', { default: 'None' }) stage!: string;
  @Column('jsonb', { default: {} }) tags!: Record<string, string>;
  @Column('text', { nullable: true }) requestKey!: string | null;
  /** Whether its files have been looked at. Only a Tunery model's are then recorded. */
  @Column('boolean', { default: false }) digested!: boolean;
  @TimeColumn() createdAt!: number;
  @TimeColumn() updatedAt!: number;
}
