import type { EventMeaning } from '@tunery/contracts';
import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import { byCodePoint, TimeColumn } from '../../platform/database/columns.ts';

/** A model's events are numbered under this row's lock, so they commit in the order of `seq`. */
@Entity('event_streams')
export class EventStreamEntity {
  @PrimaryColumn('bigint') model!: number;
  /** The last `seq` given to an event or an erasure. */
  @Column('bigint', { default: 0 }) position!: number;
  /** The `seq` of the last erasure. */
  @Column('bigint', { default: 0 }) erased!: number;
  @TimeColumn() createdAt!: number;
}

@Entity('events')
@Index('events_log', ['model', 'seq'], { where: 'received_at > 0' })
@Index('events_id', ['model', 'id'], { unique: true, where: 'id IS NOT NULL' })
export class EventEntity {
  @PrimaryColumn('bigint') model!: number;
  @PrimaryColumn('text', byCodePoint()) userId!: string;
  @PrimaryColumn('bigint') seq!: number;
  @Column('bigint') time!: number;
  @Column('bigint') receivedAt!: number;
  @Column('double precision', { nullable: true }) value!: number | null;
  @Column('text') item!: string;
  @Column('text') meaning!: EventMeaning;
  @Column('text', { nullable: true }) event!: string | null;
  @Column('text', { nullable: true }) session!: string | null;
  @Column('text', byCodePoint({ nullable: true })) id!: string | null;
  @Column('text', { nullable: true }) request!: string | null;
}

@Entity('erasures')
export class ErasureEntity {
  @PrimaryColumn('bigint') model!: number;
  /** SHA-256 of the user's ID. */
  @PrimaryColumn('text', byCodePoint()) digest!: string;
  @Column('bigint') seq!: number;
}
