import { type ChildProcess, fork } from 'node:child_process';
import { setPriority } from 'node:os';
import { CancelledError, errorFromCode, LimitError, TuneryError } from '@tunery/contracts';
import { builtFile, type Order, type Outcome } from './task.ts';

export interface Limits {
  maxBytes: number;
  maxSeconds?: number;
  signal?: AbortSignal;
}

const MAIN = new URL('helper-main.js', builtFile(import.meta.url));
/** A task that is told to stop has this long to tidy up. */
const TIDY_MS = 1500;

/** One helper process, as the server sees it. */
export class Helper {
  /** Its memory after the last task. */
  bytes = 0;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private killedFor: TuneryError | undefined;
  private limits: Limits = { maxBytes: Infinity };

  constructor(niceness: number) {
    this.child = fork(MAIN, [String(process.pid)], {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 2, 'ipc', 'pipe'],
    });
    this.ended = new Promise((resolve) =>
      this.child.once('close', () => resolve()).on('error', () => resolve()),
    );
    this.child.stdio[4]
      ?.on('error', () => {})
      .on('data', () => {
        const megabytes = Math.round(this.limits.maxBytes / 1e6);
        this.killedFor ??= new LimitError(
          `This was stopped for taking more than ${megabytes} MB of the server's memory.`,
        );
      });
    try {
      // At once, so that the threads it starts inherit this.
      if (this.child.pid) setPriority(this.child.pid, niceness);
    } catch {
      // It has already gone, which `run` reports, or the server itself runs lower than that.
    }
  }

  get isAlive(): boolean {
    return this.child.connected && !this.child.killed;
  }

  async run(module: string, input: unknown, folder: string, limits: Limits): Promise<unknown> {
    const { maxBytes, maxSeconds, signal } = (this.limits = limits);
    const timers: NodeJS.Timeout[] = [];
    const killIn = (ms: number, why: TuneryError): void =>
      void timers.push(setTimeout(() => void this.kill(why), ms));
    if (maxSeconds)
      killIn(
        1000 * maxSeconds,
        new LimitError(
          `This was stopped for taking more than ${Math.round(maxSeconds)} s of the server's time.`,
        ),
      );
    const abort = (): void => {
      this.send('abort');
      killIn(TIDY_MS, new CancelledError());
    };
    signal?.addEventListener('abort', abort);
    const answered = new Promise<Outcome>((resolve) => this.child.once('message', resolve));
    this.send({ module, input, folder, maxBytes });
    const outcome = await Promise.race([answered, this.ended]);
    timers.forEach(clearTimeout);
    signal?.removeEventListener('abort', abort);
    if (!outcome)
      throw (
        this.killedFor ??
        new TuneryError(
          'INTERNAL',
          `A helper process died (${this.child.signalCode ?? this.child.exitCode}).`,
        )
      );
    this.bytes = outcome.bytes;
    if ('output' in outcome) return outcome.output;
    const { code, message } = outcome.error;
    const known = errorFromCode(code, message);
    throw known.code === code ? known : Object.assign(new Error(message), { code });
  }

  private send(order: Order): void {
    this.child.send(order, () => {});
  }

  kill(why = new CancelledError()): Promise<void> {
    this.killedFor ??= why;
    this.child.kill('SIGKILL');
    return this.ended;
  }
}
