import type { HookAction } from '@tunery/contracts';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { byCodePoint, TimeColumn } from '../../platform/database/columns.ts';

@Entity('hooks')
export class HookEntity {
  @PrimaryGeneratedColumn('uuid') id!: string;
  /** Not unique, since MLflow lets webhooks share one. */
  @Column('text', byCodePoint()) name!: string;
  @Column('json') action!: HookAction;
  @Column('text', { array: true }) events!: string[];
  @Column('text', { nullable: true }) model!: string | null;
  @Column('text', { nullable: true }) alias!: string | null;
  @Column('text', { nullable: true }) sealedSecret!: string | null;
  @Column('text') description!: string;
  @Column('boolean') active!: boolean;
  @TimeColumn() createdAt!: number;
  @TimeColumn() updatedAt!: number;
}
