import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Fleet1797631560000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE jobs
        ADD placement jsonb NOT NULL DEFAULT '{}',
        -- A job in shards is one row for each, and their parent, which gathers them.
        ADD shards integer,
        ADD shard integer,
        ADD parent uuid;
      CREATE INDEX jobs_parent ON jobs (parent) WHERE parent IS NOT NULL;
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE jobs DROP placement, DROP shards, DROP shard, DROP parent');
  }
}
