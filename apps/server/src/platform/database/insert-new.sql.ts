import type { EntityTarget, ObjectLiteral, QueryDeepPartialEntity } from 'typeorm';
import type { Queryable } from './database.ts';

/** Inserts the rows that no key refuses. Gives the primary key of the first that went in. */
export async function insertNew<Row extends ObjectLiteral>(
  db: Queryable,
  entity: EntityTarget<Row>,
  rows: QueryDeepPartialEntity<Row> | QueryDeepPartialEntity<Row>[],
): Promise<Partial<Row> | undefined> {
  const keys = db.manager
    .getRepository(entity)
    .metadata.primaryColumns.map((column) => column.propertyName);
  if (Array.isArray(rows) && rows.length === 0) return undefined;
  const { raw } = await db.manager
    .createQueryBuilder()
    .insert()
    .into(entity)
    .values(rows)
    .orIgnore()
    .updateEntity(false)
    .returning(keys)
    .execute();
  return (raw as Partial<Row>[])[0];
}
