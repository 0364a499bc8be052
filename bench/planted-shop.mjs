import { existsSync, renameSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { cacheFile } from './support.mjs';

const TASTES = 200;

/** A year of a shop as a Parquet file. Four in five of a user's events are of their two tastes, and
 * within a taste items follow a power law. Hashes stand in for draws, so that any thread count gives
 * the same rows. With `everyItem`, the first rows name each item once.
 * @param {{ users: number, items: number, rows: number, everyItem?: boolean }} size
 * @returns {Promise<string>} */
export async function plantedShop({ users, items, rows, everyItem = false }) {
  const file = cacheFile(`planted-${users}-${items}-${rows}.parquet`);
  if (existsSync(file)) return file;
  const connection = await (await DuckDBInstance.create()).connect();
  await connection.run(`
    CREATE MACRO draw(n, salt) AS (hash(hash(n) // 7 + salt) % 1000000007) / 1000000007;
    COPY (
      WITH drawn AS (SELECT n, floor(${users} * pow(draw(n, 1), 1.5))::INTEGER AS user_id FROM range(${rows}) t(n)),
      tasted AS (
        SELECT *, floor(${TASTES} * CASE
          WHEN draw(n, 2) < 0.2 THEN draw(n, 3)
          ELSE draw(user_id, 4 + (draw(n, 2) < 0.5)::INTEGER) END)::INTEGER AS taste
        FROM drawn)
      SELECT user_id,
        (CASE WHEN ${everyItem} AND n < ${items} THEN n
          ELSE taste + ${TASTES} * (floor(pow(${items / TASTES} + 1, draw(n, 6))) - 1) END)::INTEGER AS item_id,
        (1704067200 + n * 31536000 // ${rows})::BIGINT AS timestamp
      FROM tasted
    ) TO '${file}.draft' (FORMAT parquet)`);
  connection.closeSync();
  renameSync(`${file}.draft`, file);
  return file;
}
