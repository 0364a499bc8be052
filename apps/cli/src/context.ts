import { once } from 'node:events';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Transport, TuneryClient } from '@tunery/client';
import type { CallOptions, DatasetView, Device } from '@tunery/contracts';
import type { Command } from 'commander';
import type { Membership } from './stack/join.ts';
import { printable } from './terminal/format.ts';
import { ProgressLine } from './terminal/progress.ts';

interface CommonFlags {
  json?: boolean;
  home?: string;
  server?: string;
  threads?: number;
  device?: Device;
}

/** What every command gets: its output, its interruption, and a server when it asks for one. */
export class Context {
  readonly json: boolean;
  readonly home: string;
  /** From `--server` or `TUNERY_URL`. */
  readonly serverUrl: string | undefined;
  readonly progress = new ProgressLine();
  /** Pass this to every long call. */
  readonly call: CallOptions & { signal: AbortSignal };
  /** The stored datasets that were read, by the argument that named each. */
  readonly fetched = new Map<string, DatasetView>();
  /** What every JSON result also holds: how the input was read, and what was ignored. */
  readonly facts: { reading?: string; ignored?: Record<string, string[]> } = {};
  /** By the workers asked for: a command may fetch a dataset first, and need workers later. */
  private readonly memberships = new Map<number, Promise<Membership>>();

  constructor(flags: CommonFlags, signal: AbortSignal) {
    this.json = flags.json ?? false;
    this.home = resolve(flags.home || process.env.TUNERY_HOME || join(homedir(), '.tunery'));
    this.serverUrl = flags.server || process.env.TUNERY_URL || undefined;
    const { threads, device } = flags;
    this.call = { signal, threads, device, onProgress: (step) => this.progress.show(step) };
  }

  /** The home's stack, started if need be, with at least this many workers. */
  stack(workers = 0): Promise<Membership> {
    const [, held] = [...this.memberships].find(([asked]) => asked >= workers) ?? [];
    if (!held)
      this.memberships.set(
        workers,
        import('./stack/join.ts').then(({ joinStack }) => joinStack(this.home, workers)),
      );
    return held ?? this.memberships.get(workers)!;
  }

  /** The named server, or else the home's. Ask for workers if the command queues any work. */
  async client(workers = 0): Promise<TuneryClient> {
    const [{ TuneryClient }, stack] = await Promise.all([
      import('@tunery/client'),
      this.serverUrl ? undefined : this.stack(workers),
    ]);
    return new TuneryClient(this.serverUrl ?? stack?.url, { token: stack?.token });
  }

  /** For a request on which the server is silent for as long as it takes. */
  async patientTransport(): Promise<Transport> {
    const { Transport } = await import('@tunery/client');
    const stack = this.serverUrl ? undefined : await this.stack();
    const token = stack?.token ?? process.env.TUNERY_TOKEN;
    return new Transport(this.serverUrl ?? stack!.url, { token, timeoutMs: 0 });
  }

  /** A line for the person, on stderr. */
  note(text: string): void {
    this.progress.clear();
    console.error(printable(text, true));
  }

  /** Says in one line what was understood of a file. */
  understood(line: string): void {
    this.note(line);
    this.facts.reading = [this.facts.reading ?? [], line].flat().join('\n');
  }

  /** Records IDs or options that had no effect, and with `reason` says so. */
  ignored(kind: 'users' | 'items' | 'options', names: string[], reason?: string): void {
    if (names.length === 0) return;
    const all = (this.facts.ignored ??= {});
    all[kind] = [...new Set([...(all[kind] ?? []), ...names])];
    const more = names.length > 10 ? ` and ${names.length - 10} more` : '';
    if (reason) this.note(`Ignored, ${reason}: ${names.slice(0, 10).join(', ')}${more}.`);
  }

  /** The command's one result: `document` under `--json`, else the text. */
  print(document: object, text: () => string | string[]): void {
    this.progress.clear();
    console.log(
      this.json
        ? JSON.stringify(Array.isArray(document) ? document : { ...document, ...this.facts })
        : printable([text()].flat().join('\n'), true),
    );
  }

  /** Ends the process even if the client of a queue that is down goes on reconnecting. */
  exitSoon(): void {
    setTimeout(() => process.exit(), 500).unref();
  }

  async interrupted(): Promise<void> {
    if (!this.call.signal.aborted) await once(this.call.signal, 'abort');
  }

  async close(): Promise<void> {
    this.progress.clear();
    for (const membership of this.memberships.values()) {
      await membership.then(
        (stack) => stack.leave(),
        () => {},
      );
    }
  }
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Makes a command's action. The first Ctrl-C asks it to stop, and a second ends the process. */
export function action<Flags, Args extends unknown[]>(
  run: (context: Context, flags: Flags, ...args: Args) => Promise<void>,
): (this: Command) => Promise<void> {
  return async function (this: Command) {
    const flags = this.optsWithGlobals();
    const stop = new AbortController();
    const interrupt = (): void => (stop.signal.aborted ? process.exit(130) : stop.abort());
    for (const signal of SIGNALS) process.on(signal, interrupt);
    const context = new Context(flags, stop.signal);
    try {
      await run(context, flags as Flags, ...(this.processedArgs as Args));
    } finally {
      await context.close();
      for (const signal of SIGNALS) process.off(signal, interrupt);
    }
  };
}
