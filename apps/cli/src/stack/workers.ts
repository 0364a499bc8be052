import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { WorkerOptions } from '@tunery/worker';

const STOP_MS = 5000;

/** The stack's worker processes. One that dies is replaced. */
export class LocalWorkers {
  private readonly children = new Set<ChildProcess>();
  private wanted = 0;

  /** Workers load while the server starts, and connect once `options` is known. */
  constructor(private readonly options: Promise<WorkerOptions>) {}

  get count(): number {
    return this.wanted;
  }

  ensure(count: number): void {
    this.wanted = Math.max(this.wanted, count);
    while (this.children.size < this.wanted) {
      const child = fork(new URL('worker-process.js', import.meta.url), {
        stdio: ['ignore', 2, 2, 'ipc'],
        // Fixed, so that glibc gives a freed matrix back instead of keeping it for its thread.
        env: { MALLOC_MMAP_THRESHOLD_: String(2 ** 19), ...process.env },
      });
      this.children.add(child);
      child.on('error', () => {});
      child.on('exit', () => {
        this.children.delete(child);
        setTimeout(() => this.ensure(0), 500).unref();
      });
      this.options.then(
        (options) => child.send(options),
        () => {},
      );
    }
  }

  async close(): Promise<void> {
    this.wanted = 0;
    const stop = async (child: ChildProcess): Promise<void> => {
      const exited = once(child, 'exit');
      const force = setTimeout(() => child.kill('SIGKILL'), STOP_MS);
      if (child.connected) child.disconnect();
      await exited.finally(() => clearTimeout(force));
    };
    await Promise.all([...this.children].map(stop));
  }
}
