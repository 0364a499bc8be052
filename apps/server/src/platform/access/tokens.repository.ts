import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import { NOW } from '../database/columns.ts';
import { Database } from '../database/database.ts';
import { TokenEntity } from './token.entity.ts';

@Injectable()
export class TokensRepository {
  constructor(private readonly database: Database) {}

  list(): Promise<TokenEntity[]> {
    return this.database.manager.find(TokenEntity, { order: { createdAt: 'ASC' } });
  }

  findLive(by: { hash: string } | { name: string }): Promise<TokenEntity | null> {
    return this.database.manager.findOneBy(TokenEntity, { ...by, revokedAt: IsNull() });
  }

  async insert(token: Pick<TokenEntity, 'hash' | 'name' | 'role'>): Promise<TokenEntity> {
    await this.database.manager.insert(TokenEntity, token);
    return this.database.manager.findOneByOrFail(TokenEntity, { hash: token.hash });
  }

  async revoke(hash: string): Promise<void> {
    await this.database.manager.update(
      TokenEntity,
      { hash, revokedAt: IsNull() },
      { revokedAt: NOW },
    );
  }
}
