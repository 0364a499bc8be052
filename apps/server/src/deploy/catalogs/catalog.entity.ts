import { Column, Entity, ForeignKey, PrimaryColumn } from 'typeorm';
import { RegisteredModelEntity } from '../../mlflow/registry/registered-model.entity.ts';
import { CASCADE } from '../../platform/database/columns.ts';

/** A model's live catalog is `content`, and then the patches after `base`. */
@Entity('catalogs')
export class CatalogEntity {
  @PrimaryColumn('bigint') @ForeignKey(() => RegisteredModelEntity, CASCADE) model!: number;
  /** New whenever the whole catalog is replaced. */
  @Column('uuid') generation!: string;
  @Column('bytea') content!: Buffer;
  /** The last patch that `content` holds, and the last of all. */
  @Column('bigint') base!: number;
  @Column('bigint') revision!: number;
}

@Entity('catalog_patches')
export class CatalogPatchEntity {
  @PrimaryColumn('bigint') @ForeignKey(() => CatalogEntity, CASCADE) model!: number;
  @PrimaryColumn('bigint') revision!: number;
  /** The rows, as JSON. */
  @Column('text') items!: string;
}
