import type { MigrationInterface, QueryRunner } from 'typeorm';

export class InputOrder1797750000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE run_datasets ADD place integer NOT NULL DEFAULT 0');
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE run_datasets DROP place');
  }
}
