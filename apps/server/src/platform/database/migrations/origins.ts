import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Origins1797631590000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE dataset_names ADD origin jsonb');
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE dataset_names DROP origin');
  }
}
