import { DefaultNamingStrategy, type Table } from 'typeorm';

const nameOf = (table: Table | string, ...parts: string[]): string =>
  [(typeof table === 'string' ? table : table.name).split('.').at(-1), ...parts].join('_');

/** Columns in snake case, and keys and indexes named as PostgreSQL names those of the migrations. */
export class PostgresNaming extends DefaultNamingStrategy {
  override columnName(property: string, given: string | undefined): string {
    return given ?? property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }

  override primaryKeyName(table: Table | string): string {
    return nameOf(table, 'pkey');
  }

  override uniqueConstraintName(table: Table | string, columns: string[]): string {
    return nameOf(table, ...columns, 'key');
  }

  override foreignKeyName(table: Table | string, columns: string[]): string {
    return nameOf(table, ...columns, 'fkey');
  }

  override indexName(table: Table | string, columns: string[]): string {
    return nameOf(table, ...columns, 'idx');
  }
}
