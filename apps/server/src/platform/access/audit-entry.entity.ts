import { Column, Entity } from 'typeorm';
import { IdentityColumn, TimeColumn } from '../database/columns.ts';

@Entity('audit_log')
export class AuditEntryEntity {
  @IdentityColumn() id!: number;
  @TimeColumn() at!: number;
  @Column('text') actor!: string;
  @Column('text') action!: string;
  @Column('json') subject!: Record<string, string>;
}
