import type { DeliveryView, EventData, EventName } from '@tunery/contracts';
import { Column, Entity, Index, JoinColumn, ManyToOne } from 'typeorm';
import { CASCADE, IdentityColumn, NOW, TimeColumn } from '../../platform/database/columns.ts';
import { HookEntity } from './hook.entity.ts';

/** The hooks' side of the outbox. Of one hook and model, only the oldest pending row is released. */
@Entity('deliveries')
@Index(['hookId', 'id'])
@Index(['hookId', 'model', 'id'], { where: `state = 'pending'` })
export class DeliveryEntity {
  @IdentityColumn() id!: number;
  @Column('uuid', { generated: 'uuid' }) eventId!: string;
  @Column('uuid', { name: 'hook' }) hookId!: string;
  @ManyToOne(() => HookEntity, CASCADE) @JoinColumn({ name: 'hook' }) owner!: HookEntity;
  @Column('text') model!: string;
  @Column('text') event!: EventName;
  @Column('json') data!: EventData;
  @Column('text', { default: 'pending' }) state!: DeliveryView['state'];
  /** Rises with every try begun, so that only the latest can report. */
  @Column('integer', { default: 0 }) claims!: number;
  @Column('jsonb', { default: [] }) tries!: DeliveryView['tries'];
  @Column('bigint', { nullable: true, default: NOW }) dueAt!: number | null;
  @TimeColumn() createdAt!: number;
}
