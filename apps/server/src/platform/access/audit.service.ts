import { Injectable } from '@nestjs/common';
import { type AuditEntry, log } from '@tunery/contracts';
import { AuditRepository } from './audit.repository.ts';
import type { CalledRequest } from './caller.ts';

const SHOWN = 1000;
const SUBJECT_FIELDS = [
  'name',
  'new_name',
  'version',
  'alias',
  'key',
  'stage',
  'role',
  'register',
  'id',
];

@Injectable()
export class AuditService {
  constructor(private readonly entries: AuditRepository) {}

  list(): Promise<AuditEntry[]> {
    return this.entries.newest(SHOWN);
  }

  /** Never fails: the change is committed, so an error now would only invite a repeat. */
  async record(request: CalledRequest): Promise<void> {
    const route = request.routeOptions.url!.replace(/^\/(ajax-)?api\/(\d\.0\/)?/, '');
    const action = `${request.method} ${route}`;
    try {
      const given: Record<string, unknown> = {
        ...(request.query as object),
        ...(request.body as object),
        ...(request.params as object),
      };
      const subject = SUBJECT_FIELDS.filter((field) => given[field] !== undefined).map((field) => [
        field,
        String(given[field]).slice(0, 300),
      ]);
      await this.entries.insert({
        actor: request.caller!.actor,
        action,
        subject: Object.fromEntries(subject),
      });
    } catch (error) {
      log('error', 'A change was not audited.', { action, error });
    }
  }
}
