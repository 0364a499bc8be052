import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import {
  ConflictError,
  type ConnectionView,
  InputError,
  NotFoundError,
  withoutCredentials,
} from '@tunery/contracts';
import { Settings } from '../../platform/settings.ts';
import { ConnectionsRepository } from './connections.repository.ts';
import { Secrets } from './secrets.ts';

const PREFIX = 'TUNERY_CONNECTION_';

/** The only places that hooks and schedules can reach. Requests name them; they never give a URL. */
@Injectable()
export class ConnectionsService {
  constructor(
    private readonly connections: ConnectionsRepository,
    private readonly secrets: Secrets,
    private readonly settings: Settings,
  ) {}

  private configured(): Map<string, Omit<ConnectionView, 'name'>> {
    const { home } = this.settings;
    const all = new Map<string, Omit<ConnectionView, 'name'>>([
      ['lancedb', { url: `lancedb://${join(home, 'vectors')}`, origin: 'built-in' }],
      ['files', { url: `file://${join(home, 'files')}`, origin: 'built-in' }],
    ]);
    for (const [key, url] of Object.entries(process.env)) {
      if (url && key.startsWith(PREFIX))
        all.set(key.slice(PREFIX.length).toLowerCase(), { url, origin: 'environment' });
    }
    return all;
  }

  async list(): Promise<ConnectionView[]> {
    const configured = this.configured();
    const stored = (await this.connections.list()).map(({ name, shown }): ConnectionView => ({
      name,
      url: shown,
      origin: 'stored',
    }));
    return [
      ...[...configured].map(([name, { url, origin }]) => ({
        name,
        url: withoutCredentials(url),
        origin,
      })),
      ...stored.filter(({ name }) => !configured.has(name)),
    ];
  }

  /** Adds a connection, or gives one a new URL. */
  async put(name: string, url: string): Promise<ConnectionView> {
    if (this.configured().has(name))
      throw new ConflictError(
        `The connection "${name}" is part of the server's configuration. Choose another name.`,
      );
    if (/^(file|lancedb):\/\/(?!\/|[a-z]:)/i.test(url))
      throw new InputError('Give the folder in full, such as file:///data/exports.');
    const shown = withoutCredentials(url);
    await this.connections.put({ name, shown, sealed: await this.secrets.seal(url) });
    return { name, url: shown, origin: 'stored' };
  }

  async delete(name: string): Promise<void> {
    if (!(await this.connections.delete(name)))
      throw new NotFoundError(`There is no stored connection "${name}".`);
  }

  /** Splits `CONNECTION/NAME`, as `placeSchema` has checked it, into the connection's URL and the rest. */
  async resolve(place: string): Promise<{ base: string; name: string }> {
    const [connection = '', ...path] = place.split('/');
    const name = path.join('/');
    const configured = this.configured().get(connection);
    if (configured) return { base: configured.url, name };
    const row = await this.connections.find(connection);
    if (row) return { base: await this.secrets.open(row.sealed), name };
    const known = (await this.list()).map((one) => one.name).join(', ');
    throw new InputError(
      `There is no connection "${connection}". Choose from: ${known}; or see \`tunery connections add\`.`,
    );
  }

  /** The place as a path or URL that readers and writers take. It may hold credentials. */
  async locate(place: string): Promise<string> {
    const { base, name } = await this.resolve(place);
    if (base.startsWith('file://')) return join(base.slice('file://'.length), name);
    const [, address = '', query = ''] = /^([^?]*?)\/*(\?.*)?$/s.exec(base) ?? [];
    if (/^postgres(ql)?:/.test(base))
      return `${address}${query || '?'}${query && '&'}table=${encodeURIComponent(name)}`;
    return `${address}/${name}${query}`;
  }
}
