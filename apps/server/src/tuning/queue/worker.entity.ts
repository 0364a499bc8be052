import type { WorkerInfo } from '@tunery/contracts';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { byCodePoint } from '../../platform/database/columns.ts';

@Entity('workers')
export class WorkerEntity {
  @PrimaryColumn('text', byCodePoint()) name!: string;
  @Column('json') info!: WorkerInfo;
  @Column('bigint') seenAt!: number;
}
