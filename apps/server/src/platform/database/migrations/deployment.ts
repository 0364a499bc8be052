import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Deployment1797631380000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE connections (name text COLLATE "C" PRIMARY KEY, shown text NOT NULL, sealed text NOT NULL);

      CREATE TABLE hooks (
        id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
        -- Not unique, since MLflow lets webhooks share one.
        name text COLLATE "C" NOT NULL,
        action json NOT NULL,
        events text[] NOT NULL,
        model text,
        alias text,
        sealed_secret text,
        description text NOT NULL,
        active boolean NOT NULL,
        created_at bigint NOT NULL DEFAULT now_ms(),
        updated_at bigint NOT NULL DEFAULT now_ms()
      );

      -- The outbox. Of one hook and model, only the oldest pending row is released.
      CREATE TABLE deliveries (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        event_id uuid NOT NULL DEFAULT gen_random_uuid(),
        hook uuid NOT NULL REFERENCES hooks ON DELETE CASCADE,
        model text NOT NULL,
        event text NOT NULL,
        data json NOT NULL,
        state text NOT NULL DEFAULT 'pending',
        claims integer NOT NULL DEFAULT 0,
        tries jsonb NOT NULL DEFAULT '[]',
        due_at bigint DEFAULT now_ms(),
        created_at bigint NOT NULL DEFAULT now_ms()
      );
      CREATE INDEX ON deliveries (hook, id);
      CREATE INDEX ON deliveries (hook, model, id) WHERE state = 'pending';

      CREATE TABLE alias_moves (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        model bigint NOT NULL REFERENCES registered_models ON DELETE CASCADE,
        alias text COLLATE "C" NOT NULL,
        cause text NOT NULL,
        version integer,
        previous integer,
        verdict json,
        request_key text,
        undone boolean NOT NULL DEFAULT false,
        at bigint NOT NULL DEFAULT now_ms()
      );
      CREATE INDEX ON alias_moves (model, id);

      CREATE TABLE schedules (name text COLLATE "C" PRIMARY KEY, definition json NOT NULL);

      CREATE TABLE schedule_runs (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        schedule text COLLATE "C" NOT NULL REFERENCES schedules ON DELETE CASCADE,
        -- The queued job that began it, which may be delivered twice.
        firing text NOT NULL UNIQUE,
        state text NOT NULL DEFAULT 'reading',
        study text,
        job_id uuid,
        note text,
        started_at bigint NOT NULL DEFAULT now_ms()
      );
      CREATE INDEX ON schedule_runs (schedule, id);
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query(
      'DROP TABLE schedule_runs, schedules, alias_moves, deliveries, hooks, connections',
    );
  }
}
