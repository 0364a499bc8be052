import { Column, Entity } from 'typeorm';
import { byCodePoint, IdentityColumn, TimeColumn } from '../../platform/database/columns.ts';

@Entity('registered_models')
export class RegisteredModelEntity {
  @IdentityColumn() id!: number;
  @Column('text', byCodePoint({ unique: true })) name!: string;
  @Column('text', { nullable: true }) description!: string | null;
  @Column('jsonb', { default: {} }) tags!: Record<string, string>;
  /** Not a sequence, which would skip numbers; not the highest version, which would reuse them. */
  @Column('integer', { default: 0 }) lastVersion!: number;
  @TimeColumn() createdAt!: number;
  @TimeColumn() updatedAt!: number;
}
