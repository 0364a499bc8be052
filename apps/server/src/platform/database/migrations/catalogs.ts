import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Catalogs1797751000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE catalogs (
        model bigint PRIMARY KEY REFERENCES registered_models ON DELETE CASCADE,
        generation uuid NOT NULL,
        content bytea NOT NULL,
        base bigint NOT NULL,
        revision bigint NOT NULL
      );

      CREATE TABLE catalog_patches (
        model bigint REFERENCES catalogs ON DELETE CASCADE,
        revision bigint,
        items text NOT NULL,
        PRIMARY KEY (model, revision)
      );
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE catalog_patches, catalogs');
  }
}
