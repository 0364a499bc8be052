import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.ts';
import type { RecordedFile } from '../storage/digests.ts';

@Injectable()
export class MonitoringRepository {
  constructor(private readonly database: Database) {}

  /** From a view, to which each feature with digests contributes. */
  recordedFiles(): Promise<RecordedFile[]> {
    return this.database.query('SELECT key, sha256, bytes FROM recorded_files ORDER BY key');
  }

  async ping(): Promise<void> {
    await this.database.query('SELECT');
  }
}
