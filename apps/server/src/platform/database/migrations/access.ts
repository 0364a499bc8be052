import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Access1797631440000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE tokens (
        hash text PRIMARY KEY,
        name text COLLATE "C" NOT NULL,
        role text NOT NULL,
        created_at bigint NOT NULL DEFAULT now_ms(),
        revoked_at bigint
      );
      CREATE UNIQUE INDEX ON tokens (name) WHERE revoked_at IS NULL;

      CREATE TABLE audit_log (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        at bigint NOT NULL DEFAULT now_ms(),
        actor text NOT NULL,
        action text NOT NULL,
        subject json NOT NULL
      );

      CREATE TABLE workers (name text COLLATE "C" PRIMARY KEY, info json NOT NULL, seen_at bigint NOT NULL);
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE workers, audit_log, tokens');
  }
}
