// A run's values have no foreign key, whose check would double the cost of a row.
import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import { byCodePoint } from '../../platform/database/columns.ts';

abstract class RunPair {
  @PrimaryColumn('bigint') run!: number;
  @Column('bigint') experimentId!: number;
  @PrimaryColumn('text', byCodePoint()) key!: string;
  @Column('text', byCodePoint()) value!: string;
}

@Entity('params')
@Index('params_value', { synchronize: false })
export class ParamEntity extends RunPair {}

@Entity('run_tags')
@Index('run_tags_value', { synchronize: false })
export class RunTagEntity extends RunPair {}

@Entity('metrics')
export class MetricEntity {
  @PrimaryColumn('bigint') run!: number;
  @PrimaryColumn('text', byCodePoint()) key!: string;
  @PrimaryColumn('bigint') timestamp!: number;
  @PrimaryColumn('bigint') step!: number;
  @PrimaryColumn('float8') value!: number;
  /** NaN is stored as 0 with this flag, since that is how it ranks among a run's points. */
  @PrimaryColumn('boolean') nan!: boolean;
}

@Entity('latest_metrics')
@Index('latest_metrics_value', { synchronize: false })
export class LatestMetricEntity {
  @PrimaryColumn('bigint') run!: number;
  @PrimaryColumn('text', byCodePoint()) key!: string;
  @Column('bigint') experimentId!: number;
  @Column('bigint') timestamp!: number;
  @Column('bigint') step!: number;
  @Column('float8') value!: number;
  @Column('boolean') nan!: boolean;
}
