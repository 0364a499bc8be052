import { Injectable } from '@nestjs/common';
import { Database, prepared } from '../../platform/database/database.ts';

/** Just enough to tell what has changed. A part that does not exist has nulls. */
export interface TargetRow {
  model: number;
  version: string | null;
  createdAt: number | null;
  stream: number | null;
  position: number;
  erased: number;
  rollout: number | null;
  challenger: string;
  share: number;
  salt: string;
}

/** Serving asks this before every answer. */
const TARGET = prepared(`
  SELECT m.id AS model, v.version::text, v.created_at AS "createdAt", s.created_at AS stream,
    s.position, s.erased, r.id AS rollout, r.challenger::text, r.share, r.salt
  FROM registered_models m
  LEFT JOIN model_aliases a ON a.model = m.id AND a.alias = $2
  LEFT JOIN model_versions v ON v.model = m.id AND v.version = coalesce(a.version, $3)
  LEFT JOIN event_streams s ON s.model = m.id
  LEFT JOIN rollouts r ON r.model = m.id AND r.alias = $2 AND r.state = 'running'
  WHERE m.name = $1`);

@Injectable()
export class TargetsRepository {
  constructor(private readonly database: Database) {}

  /** The version is the alias's holder, or else the one with this number. */
  async find(name: string, alias: string, number: number | null): Promise<TargetRow | undefined> {
    return (await this.database.query<TargetRow>(TARGET, [name, alias, number]))[0];
  }
}
