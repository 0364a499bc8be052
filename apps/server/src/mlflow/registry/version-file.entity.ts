import { Column, Entity, ForeignKey, Index, PrimaryColumn } from 'typeorm';
import { byCodePoint, CASCADE } from '../../platform/database/columns.ts';
import type { RecordedFile } from '../../platform/storage/digests.ts';
import { ModelVersionEntity } from './model-version.entity.ts';

@Entity('version_files')
@ForeignKey(() => ModelVersionEntity, ['model', 'version'], ['model', 'version'], CASCADE)
@Index(['key'])
export class VersionFileEntity implements RecordedFile {
  @PrimaryColumn('bigint') model!: number;
  @PrimaryColumn('integer') version!: number;
  /** In the artifact store. Versions may share a file. */
  @PrimaryColumn('text', byCodePoint()) key!: string;
  @Column('text') sha256!: string;
  @Column('bigint') bytes!: number;
}
