import { createHash, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  type AccessRole,
  codeOf,
  ConflictError,
  NotFoundError,
  type TokenView,
} from '@tunery/contracts';
import { isUniqueViolation } from '../database/failures.ts';
import { Settings } from '../settings.ts';
import { type Caller, LOCAL } from './caller.ts';
import { TOKEN_VARIABLES } from './needs-tokens.ts';
import { TokenEntity } from './token.entity.ts';
import { TokensRepository } from './tokens.repository.ts';

/** Other servers go on accepting a revoked token for this long. */
const FRESH_MS = 1000;

/** A token is 256 random bits, so a fast hash is as safe as a slow one. */
const hashOf = (token: string): string => createHash('sha256').update(token).digest('hex');

const viewOf = ({ name, role, createdAt, revokedAt }: TokenEntity): TokenView => ({
  name,
  role,
  createdAt,
  revokedAt,
});

@Injectable()
export class TokensService {
  private readonly fixed = new Map<string, Caller>();
  private readonly recent = new Map<string, { caller: Caller; at: number }>();

  constructor(
    private readonly tokens: TokensRepository,
    { localToken }: Settings,
  ) {
    if (localToken) this.fixed.set(hashOf(localToken), LOCAL);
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
      const found = await this.tokens.findLive({ hash });
      const caller = found ? { actor: found.name, role: found.role } : undefined;
      if (caller) this.recent.set(hash, { caller, at: performance.now() });
      else this.recent.delete(hash);
      return caller;
    } catch (error) {
      // Serving outlasts a database outage, in which nothing can be revoked either.
      if (known && codeOf(error) === 'UNAVAILABLE') return known.caller;
      throw error;
    }
  }

  async list(): Promise<TokenView[]> {
    return (await this.tokens.list()).map(viewOf);
  }

  /** The only time that the token itself is shown. */
  async create(name: string, role: AccessRole): Promise<TokenView & { token: string }> {
    const token = `tny_${randomBytes(32).toString('base64url')}`;
    const stored = await this.tokens
      .insert({ hash: hashOf(token), name, role })
      .catch((error: unknown) => {
        throw isUniqueViolation(error)
          ? new ConflictError(
              `A token is already named "${name}". Revoke it, or choose another name.`,
            )
          : error;
      });
    return { ...viewOf(stored), token };
  }

  async revoke(name: string): Promise<void> {
    const token = await this.tokens.findLive({ name });
    if (!token) throw new NotFoundError(`There is no token "${name}". See \`tunery tokens list\`.`);
    await this.tokens.revoke(token.hash);
    this.recent.delete(token.hash);
  }
}
