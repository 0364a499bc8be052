import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.ts';

@Injectable()
export class MonitoringRepository {
  constructor(private readonly database: Database) {}

  async ping(): Promise<void> {
    await this.database.query('SELECT');
  }
}
