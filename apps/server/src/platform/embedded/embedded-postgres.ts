import type { ChildProcess } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { lstat, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { log, messageOf, UnavailableError } from '@tunery/contracts';
import pg from 'pg';
import { Cluster, PORT, USER } from './cluster.ts';
import { leave, markInUse, seesFile } from './in-use.repository.ts';
import { isRunning, type Postmaster, readPostmaster } from './postmaster.ts';

const SOCKET = `.s.PGSQL.${PORT}`;
const MAX_SOCKET_BYTES = 100;
const SHORT_SOCKET_FOLDER = '/tmp/tunery-socket-';
const PATIENCE_MS = 120_000;
const POLL_MS = 15;
/** Another postmaster won the race to start, or a dead one's children have yet to exit. */
const PASSING = /already exists|still in use|lock file .* is empty/;

/** Keeps the home's PostgreSQL running: adopts one that is there, and replaces one that dies. */
export class EmbeddedPostgres {
  private readonly data: string;
  private cluster?: Cluster;
  private child?: ChildProcess;
  private socketFolder?: string;
  private lease?: pg.Client;
  private connecting: Promise<void> = Promise.resolve();
  private closed = false;
  /** A process that `postmaster.pid` names but that serves another folder, as in a copy of a home. */
  private stranger?: number;

  private constructor(private readonly folder: string) {
    this.data = Cluster.dataIn(folder);
  }

  /** Returns once PostgreSQL has been set going; `ready` waits for it. */
  static async launch(folder: string): Promise<EmbeddedPostgres> {
    const postgres = new EmbeddedPostgres(folder);
    await postgres.startIfAbsent();
    return postgres;
  }

  async ready(): Promise<pg.PoolConfig> {
    await (this.connecting = this.connect());
    return configFor(this.socketFolder ?? '');
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.connecting.catch(() => {});
    const alone = this.lease && (await leave(this.lease).catch(() => undefined));
    const postmaster = await readPostmaster(this.data);
    const stop = alone ?? this.isChildRunning();
    if (stop && postmaster && (await this.isOurs(postmaster))) {
      process.kill(postmaster.pid, 'SIGINT');
      const deadline = Date.now() + PATIENCE_MS;
      while ((await isRunning(postmaster, this.data)) && Date.now() < deadline)
        await sleep(POLL_MS);
      if (postmaster.socketFolder.startsWith(SHORT_SOCKET_FOLDER)) {
        await rm(postmaster.socketFolder, { recursive: true, force: true });
      }
    } else if (stop) {
      this.child?.kill('SIGINT');
    }
    await this.lease?.end().catch(() => {});
  }

  private async connect(): Promise<void> {
    const deadline = Date.now() + PATIENCE_MS;
    while (!this.closed) {
      const postmaster = await readPostmaster(this.data);
      let failure = 'it opened no socket';
      try {
        if (postmaster?.socketFolder) return await this.takeLease(postmaster);
      } catch (error) {
        failure = messageOf(error);
      }
      if (Date.now() > deadline) {
        throw new UnavailableError(`PostgreSQL in ${this.folder} does not answer: ${failure}.`);
      }
      await sleep(POLL_MS);
      await this.startIfAbsent();
    }
  }

  /** The lease is also the watch on PostgreSQL: it ends when PostgreSQL does. */
  private async takeLease({ pid, socketFolder }: Postmaster): Promise<void> {
    const client = new pg.Client({ ...configFor(socketFolder), connectionTimeoutMillis: 10_000 });
    client.on('error', () => {});
    try {
      await client.connect();
      if (!(await this.servesOurData(client))) {
        this.stranger = pid;
        throw new Error(`the one at ${socketFolder} serves another home`);
      }
      await markInUse(client);
    } catch (error) {
      await client.end().catch(() => {});
      throw error;
    }
    this.lease = client;
    this.socketFolder = socketFolder;
    this.child = undefined;
    client.once('end', () => {
      this.lease = undefined;
      this.connecting = this.reconnect();
    });
  }

  /** Paths prove nothing, since a home can be copied, moved or mounted twice. A new file does. */
  private async servesOurData(client: pg.Client): Promise<boolean> {
    const name = `tunery-probe-${randomUUID()}`;
    await writeFile(join(this.data, name), '');
    return seesFile(client, name).finally(() => rm(join(this.data, name), { force: true }));
  }

  private async isOurs(postmaster: Postmaster): Promise<boolean> {
    return postmaster.pid !== this.stranger && isRunning(postmaster, this.data);
  }

  private async reconnect(): Promise<void> {
    while (!this.closed && !this.lease) {
      await this.connect().catch(async (error: unknown) => {
        log('warn', 'Cannot reach PostgreSQL, and will try again.', { error });
        await sleep(2000);
      });
    }
  }

  private isChildRunning(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  private async startIfAbsent(): Promise<void> {
    if (this.isChildRunning()) return;
    const previous = await readPostmaster(this.data);
    if (previous && (await this.isOurs(previous))) return;
    const cluster = (this.cluster ??= await Cluster.open(this.folder));
    if (this.child) {
      const killed = this.child.signalCode !== null;
      this.child = undefined;
      const log = await cluster.recentLog();
      if (!killed && !PASSING.test(log) && !log.includes('database system is shut down')) {
        const reason = /(?:FATAL|PANIC): +(.*)/.exec(log)?.[1] ?? log.split('\n').at(-1);
        throw new UnavailableError(`PostgreSQL did not start: ${reason}. See ${cluster.log}.`);
      }
      await sleep(100);
    }
    await cluster.create();
    this.socketFolder ??= await this.chooseSocketFolder(previous?.socketFolder);
    if (previous && (await this.isAbandoned(previous.pid))) {
      // PostgreSQL still guards the data through its shared memory segment.
      await rm(join(this.socketFolder, `${SOCKET}.lock`), { force: true });
      await rm(join(this.data, 'postmaster.pid'), { force: true });
    }
    this.child = await cluster.start(this.socketFolder);
  }

  /** Looks again, since another server may have started PostgreSQL in the meantime. */
  private async isAbandoned(pid: number): Promise<boolean> {
    const now = await readPostmaster(this.data);
    return now !== undefined && Object.is(now.pid, pid) && !(await this.isOurs(now));
  }

  /** In the home if the path fits a socket address, else in a private folder under /tmp. */
  private async chooseSocketFolder(previous = ''): Promise<string> {
    const inHome = join(this.folder, 'socket');
    if (Buffer.byteLength(join(inHome, SOCKET)) <= MAX_SOCKET_BYTES) return inHome;
    // Other servers of this home may still look in the last folder. A copy's `previous` is not its own.
    const home = createHash('sha256')
      .update(await realpath(this.data))
      .digest('hex');
    const prefix = `${SHORT_SOCKET_FOLDER}${home.slice(0, 16)}-`;
    if (previous.startsWith(prefix)) {
      const [old, data] = await Promise.all([lstat(previous).catch(() => {}), lstat(this.data)]);
      if (old?.isDirectory() && old.uid === data.uid && (old.mode & 0o77) === 0) return previous;
    }
    return mkdtemp(prefix);
  }
}

/** Spells out everything, so that the user's PG* variables do not apply. */
function configFor(socketFolder: string): pg.PoolConfig {
  return { host: socketFolder, port: PORT, user: USER, database: 'postgres', ssl: false };
}
