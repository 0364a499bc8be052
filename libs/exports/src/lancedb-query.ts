import { NotFoundError } from '@tunery/contracts';

/** A user's best items as an exported LanceDB table gives them, the way an application would ask. */
export async function queryLanceDb(
  folder: string,
  table: string,
  user: string,
  n: number,
): Promise<{ item: string; label: string; score: number }[]> {
  const { connect } = await import('@lancedb/lancedb');
  const database = await connect(folder);
  try {
    const users = await database.openTable(`${table}_users`);
    const [row] = await users
      .query()
      .where(`id = '${user.replaceAll("'", "''")}'`)
      .toArray();
    if (!row) throw new NotFoundError(`The table ${table}_users has no user "${user}".`);
    const search = (await database.openTable(table)).vectorSearch([...row.vector]);
    const nearest = await search.distanceType('dot').limit(n).toArray();
    // LanceDB's dot distance is 1 less the product.
    return nearest.map(({ id, label, _distance: distance }) => ({
      item: id,
      label,
      score: 1 - distance,
    }));
  } finally {
    database.close();
  }
}
