import { Injectable } from '@nestjs/common';
import type { AuditEntry } from '@tunery/contracts';
import { Database } from '../database/database.ts';
import { AuditEntryEntity } from './audit-entry.entity.ts';

@Injectable()
export class AuditRepository {
  constructor(private readonly database: Database) {}

  async insert(entry: Omit<AuditEntry, 'at'>): Promise<void> {
    await this.database.manager.insert(AuditEntryEntity, entry);
  }

  async newest(take: number): Promise<AuditEntry[]> {
    const entries = await this.database.manager.find(AuditEntryEntity, {
      order: { id: 'DESC' },
      take,
    });
    return entries.map(({ at, actor, action, subject }) => ({ at, actor, action, subject }));
  }
}
