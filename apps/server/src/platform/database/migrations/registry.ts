import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Registry1797631260000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE registered_models (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        name text COLLATE "C" NOT NULL UNIQUE,
        description text,
        tags jsonb NOT NULL DEFAULT '{}',
        -- Not a sequence, which would skip numbers; not max(version), which would reuse them.
        last_version integer NOT NULL DEFAULT 0,
        created_at bigint NOT NULL DEFAULT now_ms(),
        updated_at bigint NOT NULL DEFAULT now_ms()
      );

      CREATE TABLE model_versions (
        model bigint REFERENCES registered_models ON DELETE CASCADE,
        version integer,
        source text COLLATE "C" NOT NULL,
        storage_location text COLLATE "C" NOT NULL,
        run_id text COLLATE "C",
        run_link text,
        description text,
        stage text NOT NULL DEFAULT 'None',
        tags jsonb NOT NULL DEFAULT '{}',
        request_key text,
        created_at bigint NOT NULL DEFAULT now_ms(),
        updated_at bigint NOT NULL DEFAULT now_ms(),
        PRIMARY KEY (model, version),
        UNIQUE (model, request_key)
      );
      CREATE INDEX model_versions_run ON model_versions (run_id);

      CREATE TABLE model_aliases (
        model bigint,
        alias text COLLATE "C",
        version integer NOT NULL,
        PRIMARY KEY (model, alias),
        FOREIGN KEY (model, version) REFERENCES model_versions ON DELETE CASCADE
      );
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE model_aliases, model_versions, registered_models');
  }
}
