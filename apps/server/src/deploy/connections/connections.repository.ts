import { Injectable } from '@nestjs/common';
import { Database } from '../../platform/database/database.ts';
import { ConnectionEntity } from './connection.entity.ts';

@Injectable()
export class ConnectionsRepository {
  constructor(private readonly database: Database) {}

  list(): Promise<ConnectionEntity[]> {
    return this.database.manager.find(ConnectionEntity, { order: { name: 'ASC' } });
  }

  find(name: string): Promise<ConnectionEntity | null> {
    return this.database.manager.findOneBy(ConnectionEntity, { name });
  }

  async put(connection: ConnectionEntity): Promise<void> {
    await this.database.manager.upsert(ConnectionEntity, connection, ['name']);
  }

  async delete(name: string): Promise<boolean> {
    return (await this.database.manager.delete(ConnectionEntity, { name })).affected !== 0;
  }
}
