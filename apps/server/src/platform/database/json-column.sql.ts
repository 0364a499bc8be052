import type {
  EntityTarget,
  FindOptionsWhere,
  ObjectLiteral,
  QueryDeepPartialEntity,
} from 'typeorm';
import type { Queryable } from './database.ts';

/** Entries to add or replace, or the key of one to remove. */
export type JsonChange = { set: Record<string, string> } | { remove: string };

/** Changes a `jsonb` object in place, so that writers of other keys lose nothing. False if no row matched. */
export async function changeJson<Row extends ObjectLiteral>(
  db: Queryable,
  entity: EntityTarget<Row>,
  where: FindOptionsWhere<Row>,
  column: keyof Row & ('tags' | 'params'),
  change: JsonChange,
): Promise<boolean> {
  const [operator, operand] =
    'set' in change ? ['||', JSON.stringify(change.set)] : ['-', change.remove];
  const values = {
    [column]: () => `${column} ${operator} :operand`,
  } as QueryDeepPartialEntity<Row>;
  const { affected } = await db.manager
    .createQueryBuilder()
    .update(entity)
    .set(values)
    .where(where)
    .setParameters({ operand })
    .execute();
  return affected !== 0;
}
