import type { MigrationInterface, QueryRunner } from 'typeorm';

/** No foreign keys: checking one costs as much as the insert, and a cascade could take minutes. */
export class Live1797752000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE event_streams (
        model bigint PRIMARY KEY,
        position bigint NOT NULL DEFAULT 0,
        erased bigint NOT NULL DEFAULT 0,
        created_at bigint NOT NULL DEFAULT now_ms()
      );

      CREATE TABLE events (
        model bigint,
        seq bigint,
        time bigint NOT NULL,
        received_at bigint NOT NULL,
        value double precision,
        user_id text COLLATE "C",
        item text NOT NULL,
        meaning text NOT NULL,
        event text,
        session text,
        id text COLLATE "C",
        request text,
        PRIMARY KEY (model, user_id, seq)
      );
      -- Every row meets the condition. It keeps this index from plans that look for one user.
      CREATE INDEX events_log ON events (model, seq) WHERE received_at > 0;
      CREATE UNIQUE INDEX events_id ON events (model, id) WHERE id IS NOT NULL;

      CREATE TABLE erasures (
        model bigint,
        digest text COLLATE "C",
        seq bigint NOT NULL,
        PRIMARY KEY (model, digest)
      );

      CREATE TABLE rollouts (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        model bigint NOT NULL,
        alias text COLLATE "C" NOT NULL,
        holder integer NOT NULL,
        challenger integer NOT NULL,
        share double precision NOT NULL,
        salt text NOT NULL,
        settings json NOT NULL,
        state text NOT NULL DEFAULT 'running',
        reason text,
        traffic json NOT NULL,
        tally json NOT NULL,
        looks json NOT NULL,
        offline json,
        run_id text NOT NULL,
        request_key text,
        started_at bigint NOT NULL DEFAULT now_ms(),
        ended_at bigint,
        purged boolean NOT NULL DEFAULT false
      );
      CREATE UNIQUE INDEX rollouts_running ON rollouts (model, alias) WHERE state = 'running';

      CREATE TABLE rollout_users (
        rollout bigint,
        user_id text COLLATE "C",
        challenger boolean NOT NULL,
        due_at bigint,
        PRIMARY KEY (rollout, user_id)
      );
      CREATE INDEX rollout_users_due ON rollout_users (rollout, due_at) WHERE due_at IS NOT NULL;

      CREATE TABLE impressions (
        rollout bigint,
        time bigint,
        position bigint NOT NULL,
        version integer NOT NULL,
        user_id text COLLATE "C",
        request text COLLATE "C",
        items text NOT NULL,
        PRIMARY KEY (rollout, user_id, time, request)
      );
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query(
      'DROP TABLE impressions, rollout_users, rollouts, erasures, events, event_streams',
    );
  }
}
