import type { Socket } from 'node:net';
import { failureOf, GRAPH_JOB, type JobView } from '@tunery/contracts';
import type { RunningServer, ServerOptions } from '@tunery/server';
import { addressOf, type Hello, listen, receive, send, type StackInfo } from './channel.ts';
import { keyOf } from './seal.ts';
import { LocalWorkers } from './workers.ts';

export interface HostOptions extends ServerOptions {
  /** With a count, the stack runs just that many workers and lasts until it is closed. */
  workers?: number;
  threads?: number;
}

/** A home's server and workers, and the commands that are using them. */
export class StackHost {
  readonly ready: Promise<StackInfo>;
  private readonly server: Promise<RunningServer>;
  private readonly workers: LocalWorkers;
  private readonly members = new Set<Socket>();
  private closing: Promise<void> | undefined;

  private constructor(
    private readonly options: HostOptions,
    private readonly onClosed: () => void,
  ) {
    this.server = import('@tunery/server').then(({ startServer }) => startServer(options));
    this.ready = this.server.then(({ url, token, database }) => ({
      url,
      token,
      queue: process.env.TUNERY_QUEUE_URL || database,
      lasting: options.workers !== undefined,
    }));
    const settings = this.ready.then(({ url, token, queue }) => ({
      server: url,
      token,
      queue,
      threads: options.threads,
      device: options.device,
    }));
    settings.catch(() => {});
    this.workers = new LocalWorkers(settings);
    this.workers.ensure(options.workers ?? 0);
  }

  /** Undefined when the home already has a stack. */
  static async start(options: HostOptions): Promise<StackHost | undefined> {
    const address = await addressOf(options.home);
    const key = await keyOf(options.home);
    const listener = await listen(address);
    if (!listener) return undefined;
    const sockets = new Set<Socket>();
    const host = new StackHost(options, () => {
      listener.close();
      for (const socket of sockets) socket.destroy();
    });
    listener.on('connection', (socket) => {
      sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
      // One that arrives during shutdown is kept waiting, and starts a new stack afterwards.
      if (!host.closing) void host.admit(socket, key);
    });
    // In case the command that started this one never arrives.
    setTimeout(() => void host.closeIfUnused(), 20_000).unref();
    return host;
  }

  private async admit(socket: Socket, key: Buffer): Promise<void> {
    this.members.add(socket);
    const leave = async (): Promise<void> => {
      if (this.members.delete(socket) && !(await this.closeIfUnused())) socket.end();
    };
    socket.on('end', () => void leave()).on('close', () => void leave());
    const hello = await receive<Hello>(socket, key);
    if (!hello || this.closing) return;
    if (this.options.workers === undefined) this.workers.ensure(Math.min(hello.workers, 64) || 0);
    send(socket, key, await this.ready.catch((error: unknown) => ({ error: failureOf(error) })));
  }

  /** Whether a worker still owes a model its ONNX graph, which nobody waits for. */
  private async owesGraph(): Promise<boolean> {
    if (this.workers.count === 0) return false;
    const { url, token } = await this.ready;
    const headers = token ? { authorization: `Bearer ${token}` } : undefined;
    const answer = await fetch(`${url}/api/v1/jobs`, {
      headers,
      signal: AbortSignal.timeout(5000),
    });
    const { jobs } = (await answer.json()) as { jobs: JobView[] };
    return jobs.some(
      ({ kind, state }) => kind === GRAPH_JOB && (state === 'waiting' || state === 'running'),
    );
  }

  private async closeIfUnused(): Promise<boolean> {
    const isUnused = (): boolean => this.members.size === 0 && this.options.workers === undefined;
    if (!isUnused()) return false;
    const owing = await this.owesGraph().catch(() => false);
    if (owing) setTimeout(() => void this.closeIfUnused(), 1000);
    // A command may have joined meanwhile.
    if (owing || !isUnused()) return false;
    void this.close();
    return true;
  }

  close(): Promise<void> {
    return (this.closing ??= this.workers
      .close()
      .then(() =>
        this.server.then(
          (server) => server.close(),
          () => {},
        ),
      )
      .finally(this.onClosed));
  }
}
