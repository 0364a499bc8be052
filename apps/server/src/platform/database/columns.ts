// What entities and typed queries share. A time is milliseconds since 1970 on the database's clock,
// which every server shares.
import {
  Column,
  type ColumnOptions,
  type FindOperator,
  PrimaryGeneratedColumn,
  type QueryDeepPartialEntity,
  type QueryPartialEntity,
  Raw,
} from 'typeorm';

/** Text that compares by code point, whatever the database's locale. A new object each time, since TypeORM writes to it. */
export const byCodePoint = <Options extends ColumnOptions = { nullable?: false }>(
  options?: Options,
): Options => ({ ...options!, collation: 'C' });
export const CASCADE = { onDelete: 'CASCADE' } as const;

export const NOW = (): string => 'now_ms()';
export const fromNow = (ms: number) => (): string => `now_ms() + ${ms}`;

/** Matches a time more than `ms` ago. */
export const olderThan = (ms: number): FindOperator<number> =>
  Raw((time) => `${time} < now_ms() - ${ms}`);
/** Matches a time at most `ms` ago. */
export const newerThan = (ms: number): FindOperator<number> =>
  Raw((time) => `${time} >= now_ms() - ${ms}`);

/** Checks values against the entity as it is declared. TypeORM's own type refuses JSON with `unknown` in it. */
export const valuesOf = <Row>(values: QueryPartialEntity<Row>): QueryDeepPartialEntity<Row> =>
  values as QueryDeepPartialEntity<Row>;

export const IdentityColumn = (
  generatedIdentity: 'ALWAYS' | 'BY DEFAULT' = 'ALWAYS',
): PropertyDecorator => PrimaryGeneratedColumn('identity', { type: 'bigint', generatedIdentity });

/** A time that starts as that of the insert. */
export const TimeColumn = (): PropertyDecorator => Column('bigint', { default: NOW });
