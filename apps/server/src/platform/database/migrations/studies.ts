import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Studies1797631320000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    // `json`, not `jsonb`: the order of a space's entries and a trial's parameters has meaning.
    await runner.query(`
      CREATE TABLE datasets (
        hash text PRIMARY KEY,
        rows bigint NOT NULL,
        users bigint NOT NULL,
        items bigint NOT NULL,
        bytes bigint NOT NULL,
        report json NOT NULL
      );

      CREATE TABLE dataset_names (
        name text COLLATE "C",
        hash text REFERENCES datasets ON DELETE CASCADE,
        created_at bigint NOT NULL DEFAULT now_ms(),
        PRIMARY KEY (name, hash)
      );

      CREATE TABLE studies (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        name text COLLATE "C" NOT NULL UNIQUE,
        experiment_id bigint NOT NULL,
        run_id text COLLATE "C" NOT NULL REFERENCES runs (uuid) ON DELETE CASCADE,
        artifact_uri text NOT NULL,
        settings json NOT NULL,
        plan json,
        tags json NOT NULL,
        state text NOT NULL,
        run json,
        deadline bigint,
        epoch integer NOT NULL DEFAULT 0,
        -- Set once no further trial is worth starting in this run.
        closing boolean NOT NULL DEFAULT false,
        -- Trials made so far, and a counter that each change to one of them raises.
        size integer NOT NULL DEFAULT 0,
        revision bigint NOT NULL DEFAULT 0,
        counts json NOT NULL DEFAULT '{"complete":0,"pruned":0,"failed":0}',
        best json,
        job_id uuid,
        result json,
        error json,
        watched_at bigint NOT NULL DEFAULT now_ms(),
        created_at bigint NOT NULL DEFAULT now_ms(),
        updated_at bigint NOT NULL DEFAULT now_ms()
      );
      CREATE INDEX ON studies (run_id);

      CREATE TABLE trials (
        study bigint REFERENCES studies ON DELETE CASCADE,
        number integer,
        state text NOT NULL,
        record json NOT NULL,
        revision bigint NOT NULL,
        -- The id of the queued job that is to run it.
        ticket text,
        lease text,
        lease_ms integer NOT NULL DEFAULT 0,
        -- When to take the trial back, or to queue its job again.
        due_at bigint,
        attempts integer NOT NULL DEFAULT 0,
        PRIMARY KEY (study, number)
      );
      CREATE INDEX ON trials (study, revision);
      CREATE INDEX ON trials (study, number) WHERE state IN ('waiting', 'running');

      CREATE TABLE jobs (
        id uuid PRIMARY KEY,
        kind text NOT NULL,
        dataset text NOT NULL,
        options json NOT NULL,
        run_id text COLLATE "C" NOT NULL REFERENCES runs (uuid) ON DELETE CASCADE,
        artifact_uri text NOT NULL,
        state text NOT NULL DEFAULT 'waiting',
        lease text,
        due_at bigint,
        attempts integer NOT NULL DEFAULT 0,
        progress json,
        result json,
        error json,
        created_at bigint NOT NULL DEFAULT now_ms()
      );
      CREATE INDEX ON jobs (run_id);
      CREATE INDEX ON jobs (due_at) WHERE due_at IS NOT NULL;
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE jobs, trials, studies, dataset_names, datasets');
  }
}
