import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { chmod, mkdir, mkdtemp, readFile, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, UnavailableError } from '@tunery/contracts';
import { type Binaries, findBinaries } from './binaries.ts';
import { chooseIdentity, handOver, type Identity } from './identity.ts';

/** Part of the stored format: another major version cannot read the data folder. */
const MAJOR = '18';
export const USER = 'tunery';
export const PORT = 5432;
const MAX_LOG_BYTES = 2 ** 23;

const SETTINGS = {
  listen_addresses: '',
  port: PORT,
  unix_socket_permissions: '0700',
  max_connections: 200,
  shared_buffers: '256MB',
  work_mem: '32MB',
  max_wal_size: '2GB',
  random_page_cost: 1.1,
  // Parallel workers need /dev/shm, of which containers have little.
  max_parallel_workers_per_gather: 0,
  max_logical_replication_workers: 0,
  io_method: 'sync',
  log_checkpoints: 'off',
  log_min_error_statement: 'fatal',
};

/** The files of an embedded PostgreSQL, and the commands that create and run it. */
export class Cluster {
  readonly data: string;
  readonly log: string;
  private logStart = 0;

  private constructor(
    private readonly folder: string,
    private readonly binaries: Binaries,
    private readonly identity: Identity,
  ) {
    this.data = Cluster.dataIn(folder);
    this.log = join(folder, 'postgres.log');
  }

  static dataIn(folder: string): string {
    return join(folder, MAJOR);
  }

  static async open(folder: string): Promise<Cluster> {
    await mkdir(folder, { recursive: true });
    const binaries = await findBinaries(join(folder, 'lib'));
    return new Cluster(folder, binaries, await chooseIdentity(folder, binaries));
  }

  /** Builds the data folder aside and renames it, so it is whole or absent. */
  async create(): Promise<void> {
    if (existsSync(this.data)) return;
    const draft = await mkdtemp(`${this.data}.new-`);
    try {
      await handOver(draft, this.identity);
      const [command = '', ...args] = [
        ...this.identity.wrapper,
        this.binaries.initdb,
        `--pgdata=${draft}`,
        `--username=${USER}`,
        // Only the socket's folder, which is private, guards the database.
        '--auth=trust',
        '--encoding=UTF8',
        // The built-in locale sorts the same after any upgrade of the operating system.
        '--locale=C',
        '--locale-provider=builtin',
        '--builtin-locale=C.UTF-8',
      ];
      const env = { ...this.binaries.env, TZ: 'UTC' };
      await promisify(execFile)(command, args, { ...this.identity.options, env, cwd: '/' });
      await rename(draft, this.data);
    } catch (error) {
      await rm(draft, { recursive: true, force: true });
      if (existsSync(this.data)) return;
      const reason = (error as { stderr?: string }).stderr?.trim() || messageOf(error);
      throw new UnavailableError(`Cannot create the database in ${this.folder}: ${reason}`);
    }
  }

  /** Starts a postmaster in its own session, so that Ctrl-C reaches Tunery alone. */
  async start(socketFolder: string): Promise<ChildProcess> {
    await mkdir(socketFolder, { recursive: true, mode: 0o700 });
    await handOver(socketFolder, this.identity);
    await handOver(this.data, this.identity);
    // A copy or a volume mount may have widened the mode, which PostgreSQL refuses.
    await chmod(this.data, 0o700);
    const size = (await stat(this.log).catch(() => undefined))?.size ?? 0;
    this.logStart = size > MAX_LOG_BYTES ? 0 : size;
    const log = openSync(this.log, size > MAX_LOG_BYTES ? 'w' : 'a', 0o600);
    const settings = {
      ...SETTINGS,
      unix_socket_directories: `"${socketFolder.replaceAll('"', '""')}"`,
    };
    const [command = '', ...args] = [
      ...this.identity.wrapper,
      this.binaries.postgres,
      '-D',
      this.data,
      ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`),
    ];
    try {
      const child = spawn(command, args, {
        ...this.identity.options,
        env: this.binaries.env,
        cwd: '/',
        detached: true,
        stdio: ['ignore', log, log],
      });
      // A failed spawn also sets `exitCode`, which is what the caller watches.
      child.on('error', () => {}).unref();
      return child;
    } finally {
      closeSync(log);
    }
  }

  /** What has been logged since the last `start`. */
  async recentLog(): Promise<string> {
    return (await readFile(this.log)).subarray(this.logStart).toString().trim();
  }
}
