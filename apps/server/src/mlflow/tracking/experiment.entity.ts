import { Column, Entity } from 'typeorm';
import { byCodePoint, IdentityColumn, TimeColumn } from '../../platform/database/columns.ts';

@Entity('experiments')
export class ExperimentEntity {
  @IdentityColumn('BY DEFAULT') id!: number;
  @Column('text', byCodePoint({ unique: true })) name!: string;
  @Column('text', { nullable: true }) customLocation!: string | null;
  @Column({
    type: 'text',
    generatedType: 'STORED',
    asExpression: `COALESCE(custom_location, ('mlflow-artifacts:/'::text || (id)::text))`,
    insert: false,
    update: false,
  })
  artifactLocation!: string;
  @Column('jsonb', { default: {} }) tags!: Record<string, string>;
  @TimeColumn() createdAt!: number;
  @TimeColumn() updatedAt!: number;
  @Column('bigint', { nullable: true }) deletedAt!: number | null;
}
