import type { DatasetOrigin, DatasetView } from '@tunery/contracts';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn } from 'typeorm';
import { byCodePoint, CASCADE, TimeColumn } from '../../platform/database/columns.ts';

@Entity('datasets')
export class DatasetEntity {
  @PrimaryColumn('text') hash!: string;
  @Column('bigint') rows!: number;
  @Column('bigint') users!: number;
  @Column('bigint') items!: number;
  @Column('bigint') bytes!: number;
  /** Of its file, where `hash` is of its rows. Null for one that the first release stored. */
  @Column('text', { nullable: true }) sha256!: string | null;
  @Column('json') report!: DatasetView['report'];
}

@Entity('dataset_names')
export class DatasetNameEntity {
  @PrimaryColumn('text', byCodePoint()) name!: string;
  @PrimaryColumn('text') hash!: string;
  @ManyToOne(() => DatasetEntity, CASCADE) @JoinColumn({ name: 'hash' }) dataset!: DatasetEntity;
  @TimeColumn() createdAt!: number;
  /** It goes with the name, since two recipes can make the same rows. */
  @Column('jsonb', { nullable: true }) origin!: DatasetOrigin | null;
}
