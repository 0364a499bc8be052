import type { AccessRole } from '@tunery/contracts';
import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import { byCodePoint, TimeColumn } from '../database/columns.ts';

@Entity('tokens')
@Index(['name'], { unique: true, where: 'revoked_at IS NULL' })
export class TokenEntity {
  @PrimaryColumn('text') hash!: string;
  @Column('text', byCodePoint()) name!: string;
  @Column('text') role!: AccessRole;
  @TimeColumn() createdAt!: number;
  @Column('bigint', { nullable: true }) revokedAt!: number | null;
}
