import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const TUNERY = fileURLToPath(new URL('../../bin/tunery', import.meta.url));

/** Polls until `check` gives something truthy. The test's own timeout bounds it. */
export async function until<T>(check: () => T | Promise<T>): Promise<NonNullable<T>> {
  for (const end = Date.now() + 170_000; Date.now() < end; await sleep(50)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Never came true: ${check}`);
}

export function childrenOf(pid: number): number[] {
  const listed = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8');
  return listed.split(' ').filter(Boolean).map(Number);
}

export const titleOf = (pid: number) => readFileSync(`/proc/${pid}/cmdline`, 'utf8');

export function isAlive(pid: number): boolean {
  try {
    return !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** A working folder with a Tunery home of its own, in which the built CLI runs. */
export class Sandbox {
  readonly folder = mkdtempSync(join(tmpdir(), 'tunery-cli-'));
  readonly home = join(this.folder, 'home');
  private readonly running = new Set<ReturnType<Sandbox['start']>>();

  /** `prefix` is a command that the CLI is run through. */
  constructor(
    private readonly env: Record<string, string> = {},
    private readonly prefix: string[] = [],
    private readonly bin = TUNERY,
  ) {}

  path(name: string): string {
    return join(this.folder, name);
  }

  /** `line` is split at spaces; anything that holds one goes in `more`. */
  start(line: string, ...more: string[]) {
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^TUNERY_(?!GPU$)/.test(name),
    );
    const env = { ...Object.fromEntries(inherited), TUNERY_HOME: this.home, ...this.env };
    const [program, ...args] = [
      ...this.prefix,
      process.execPath,
      this.bin,
      ...line.split(' '),
      ...more,
    ];
    const child = spawn(program, args, {
      cwd: this.folder,
      env,
    });
    const output = { stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
    const done = once(child, 'close').then(([code]) => ({
      code: code as number | null,
      ...output,
    }));
    const command = { child, output, done };
    this.running.add(command);
    void done.then(() => this.running.delete(command));
    return command;
  }

  run(line: string, ...more: string[]) {
    return this.start(line, ...more).done;
  }

  /** Runs a command that must succeed, and parses what it prints. */
  async json(line: string, ...more: string[]) {
    const { code, stdout, stderr } = await this.run(line, ...more, '--json');
    if (code !== 0) throw new Error(`tunery ${line} exited ${code}: ${stderr}`);
    return JSON.parse(stdout);
  }

  /** `tunery serve` on a free port, unless the flags name one. */
  async serve(flags = '') {
    const command = this.start(`serve --json --port 0 ${flags}`.trim());
    await until(() => command.output.stdout.includes('\n') || command.child.exitCode !== null);
    if (!command.output.stdout) throw new Error(`tunery serve failed: ${command.output.stderr}`);
    const stop = () => (command.child.kill('SIGTERM'), command.done);
    return { ...command, stop, url: JSON.parse(command.output.stdout).url as string };
  }

  async close(): Promise<void> {
    for (const { child } of this.running) child.kill('SIGTERM');
    await Promise.all([...this.running].map(({ done }) => done));
    rmSync(this.folder, { recursive: true, force: true });
  }
}
