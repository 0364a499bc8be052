import type { MigrationInterface, QueryRunner } from 'typeorm';

/** A migration cannot reach the artifact store, so a server digests the earlier versions as it starts. */
export class Digests1797631700000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE model_versions ADD digested boolean NOT NULL DEFAULT false;
      ALTER TABLE datasets ADD sha256 text;

      CREATE TABLE version_files (
        model bigint,
        version integer,
        key text COLLATE "C",
        sha256 text NOT NULL,
        bytes bigint NOT NULL,
        PRIMARY KEY (model, version, key),
        FOREIGN KEY (model, version) REFERENCES model_versions ON DELETE CASCADE
      );
      CREATE INDEX ON version_files (key);

      CREATE VIEW recorded_files AS
        SELECT key, sha256, bytes FROM version_files
        UNION SELECT 'datasets/' || hash, sha256, bytes FROM datasets WHERE sha256 IS NOT NULL;
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query(`
      DROP VIEW recorded_files;
      DROP TABLE version_files;
      ALTER TABLE datasets DROP sha256;
      ALTER TABLE model_versions DROP digested;
    `);
  }
}
