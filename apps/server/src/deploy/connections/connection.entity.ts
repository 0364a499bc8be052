import { Column, Entity, PrimaryColumn } from 'typeorm';
import { byCodePoint } from '../../platform/database/columns.ts';

@Entity('connections')
export class ConnectionEntity {
  @PrimaryColumn('text', byCodePoint()) name!: string;
  /** The URL without its credentials. */
  @Column('text') shown!: string;
  /** The whole URL, encrypted. */
  @Column('text') sealed!: string;
}
