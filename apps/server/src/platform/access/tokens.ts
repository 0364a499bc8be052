import { createHash, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  type AccessRole,
  codeOf,
  ConflictError,
  NotFoundError,
  type TokenView,
} from '@tunery/contracts';
import { Database, isUniqueViolation } from '../database/database.ts';
import { Settings } from '../settings.ts';
import { TOKEN_VARIABLES } from './needs-tokens.ts';

export interface Caller {
  actor: string;
  role: AccessRole;
}

/** Other servers go on accepting a revoked token for this long. */
const FRESH_MS = 1000;
const COLUMNS = 'name, role, created_at AS "createdAt", revoked_at AS "revokedAt"';

/** A token is 256 random bits, so a fast hash is as safe as a slow one. */
const hashOf = (token: string): string => createHash('sha256').update(token).digest('hex');

@Injectable()
export class Tokens {
  private readonly fixed = new Map<string, Caller>();
  private readonly recent = new Map<string, { caller: Caller; at: number }>();

  constructor(
    private readonly database: Database,
    { localToken }: Settings,
  ) {
    if (localToken) this.fixed.set(hashOf(localToken), { actor: 'local', role: 'admin' });
    for (const [actor, role] of Object.entries(TOKEN_VARIABLES)) {
      const given = process.env[actor];
      if (given) this.fixed.set(hashOf(given), { actor, role });
    }
  }

  async callerOf(token: string): Promise<Caller | undefined> {
    const hash = hashOf(token);
    const known = this.recent.get(hash);
    if (this.fixed.has(hash)) return this.fixed.get(hash);
    if (known && performance.now() - known.at < FRESH_MS) return known.caller;
    try {
      const sql = 'SELECT name AS actor, role FROM tokens WHERE hash = $1 AND revoked_at IS NULL';
      const [caller] = await this.database.query<Caller>(sql, [hash]);
      if (caller) this.recent.set(hash, { caller, at: performance.now() });
      else this.recent.delete(hash);
      return caller;
    } catch (error) {
      // Serving outlasts a database outage, in which nothing can be revoked either.
      if (known && codeOf(error) === 'UNAVAILABLE') return known.caller;
      throw error;
    }
  }

  list(): Promise<TokenView[]> {
    return this.database.query<TokenView>(`SELECT ${COLUMNS} FROM tokens ORDER BY created_at`);
  }

  /** The only time that the token itself is shown. */
  async create(name: string, role: AccessRole): Promise<TokenView & { token: string }> {
    const token = `tny_${randomBytes(32).toString('base64url')}`;
    const sql = `INSERT INTO tokens (hash, name, role) VALUES ($1, $2, $3) RETURNING ${COLUMNS}`;
    const [view] = await this.database
      .query<TokenView>(sql, [hashOf(token), name, role])
      .catch((error: unknown) => {
        throw isUniqueViolation(error)
          ? new ConflictError(
              `A token is already named "${name}". Revoke it, or choose another name.`,
            )
          : error;
      });
    return { ...view!, token };
  }

  async revoke(name: string): Promise<void> {
    const sql =
      'UPDATE tokens SET revoked_at = now_ms() WHERE name = $1 AND revoked_at IS NULL RETURNING hash';
    const [row] = await this.database.query<{ hash: string }>(sql, [name]);
    if (!row) throw new NotFoundError(`There is no token "${name}". See \`tunery tokens list\`.`);
    this.recent.delete(row.hash);
  }
}
