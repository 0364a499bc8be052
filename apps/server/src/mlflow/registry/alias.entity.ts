import type { AliasMove, Verdict } from '@tunery/contracts';
import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import {
  byCodePoint,
  CASCADE,
  IdentityColumn,
  TimeColumn,
} from '../../platform/database/columns.ts';
import { ModelVersionEntity } from './model-version.entity.ts';
import { RegisteredModelEntity } from './registered-model.entity.ts';

@Entity('model_aliases')
@ForeignKey(() => ModelVersionEntity, ['model', 'version'], ['model', 'version'], CASCADE)
export class AliasEntity {
  @PrimaryColumn('bigint') model!: number;
  @PrimaryColumn('text', byCodePoint()) alias!: string;
  @Column('integer') version!: number;
}

@Entity('alias_moves')
@Index(['model', 'id'])
export class AliasMoveEntity {
  @IdentityColumn() id!: number;
  @Column('bigint') @ForeignKey(() => RegisteredModelEntity, CASCADE) model!: number;
  @Column('text', byCodePoint()) alias!: string;
  @Column('text') cause!: AliasMove['cause'];
  @Column('integer', { nullable: true }) version!: number | null;
  @Column('integer', { nullable: true }) previous!: number | null;
  @Column('json', { nullable: true }) verdict!: Verdict | null;
  @Column('text', { nullable: true }) requestKey!: string | null;
  @Column('boolean', { default: false }) undone!: boolean;
  @TimeColumn() at!: number;
}
