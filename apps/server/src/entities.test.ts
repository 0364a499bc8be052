import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { ENTITIES } from './entities.ts';
import { PostgresSource } from './platform/database/data-source.ts';
import { startTestServer } from './testing/server.ts';

let server;
let source;
beforeAll(async () => {
  server = await startTestServer();
  // One connection, so that TypeORM sees a change that is never committed.
  source = await new PostgresSource(
    { ...server.database, max: 1 },
    { entities: ENTITIES },
  ).initialize();
  // TypeORM reads a generated column's expression from a table of its own, not from the catalogue.
  await source.query(`CREATE VIEW typeorm_metadata AS
    SELECT 'GENERATED_COLUMN' AS type, table_catalog AS database, table_schema AS schema,
      table_name AS "table", column_name AS name, generation_expression AS value
    FROM information_schema.columns WHERE is_generated = 'ALWAYS'`);
});
afterAll(async () => {
  await source.destroy();
  await server.close();
});

/** What TypeORM would run to make the migrated tables fit the entities, and the tables without one. */
async function disagreements() {
  const { upQueries } = await source.driver.createSchemaBuilder().log();
  const known = ['migrations', ...source.entityMetadatas.map(({ tableName }) => tableName)];
  const others = await source.query(
    `SELECT tablename FROM pg_tables WHERE schemaname = 'tunery' AND tablename <> ALL($1)`,
    [known],
  );
  return [
    ...upQueries.map(({ query }) => query),
    ...others.map(({ tablename }) => `No entity for ${tablename}`),
  ];
}

test('the entities describe the tables that the migrations make', async () => {
  expect(await disagreements()).toEqual([]);
});

test.each([
  ['CREATE TABLE extra (id integer)', /No entity for extra/],
  ['DROP TABLE workers', /CREATE TABLE .*workers/],
  ['ALTER TABLE jobs ADD extra text', /DROP COLUMN "extra"/],
  ['ALTER TABLE jobs DROP kind', /ADD "kind"/],
  ['ALTER TABLE trials ALTER attempts TYPE bigint', /"attempts" (TYPE )?integer/],
  ['ALTER TABLE hooks ALTER name DROP NOT NULL', /"name" SET NOT NULL/],
  [`ALTER TABLE jobs ALTER state SET DEFAULT 'new'`, /SET DEFAULT 'waiting'/],
  ['ALTER TABLE tokens ALTER name TYPE text COLLATE "default"', /COLLATE "C"/],
  ['ALTER TABLE trials DROP CONSTRAINT trials_study_fkey', /FOREIGN KEY \("study"\)/],
  ['CREATE INDEX extra ON jobs (kind)', /DROP INDEX .*extra/],
])('a migration that ran %s would be noticed', async (change, expected) => {
  await source.query(`BEGIN; ${change}`);
  const found = await disagreements().finally(() => source.query('ROLLBACK'));
  expect(found.join('\n')).toMatch(expected);
});
