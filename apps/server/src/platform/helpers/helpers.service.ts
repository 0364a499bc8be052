import { totalmem } from 'node:os';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { CancelledError, throwIfCancelled, UnavailableError } from '@tunery/contracts';
import { withDraftFolder } from '../storage/leftovers.ts';
import { Helper, type Limits } from './helper.ts';
import type { Task } from './task.ts';

/** Each kind of work has places of its own, so that none can starve another. */
type Lane = 'datasets' | 'hooks' | 'schedules' | 'serving';

const PLACES = 2;
const MAX_WAITING = 256;
/** A helper stays this long for another task, which then need not load Node and the libraries. */
const IDLE_MS = 30_000;
/** One that has grown past this goes at once, to give the memory back. */
const MAX_IDLE_BYTES = 600e6;

class Line {
  busy = 0;
  readonly waiting: (() => void)[] = [];
  readonly idle = new Map<Helper, NodeJS.Timeout>();
}

/** Runs work whose cost a caller controls in other processes, which yield the CPU and can be killed. */
@Injectable()
export class HelpersService implements OnApplicationShutdown {
  private readonly maxBytes =
    1e6 * Number(process.env.TUNERY_HELPER_MB) ||
    Math.min(process.constrainedMemory() || Infinity, totalmem()) / 2;
  private readonly lines: Record<Lane, Line> = {
    datasets: new Line(),
    hooks: new Line(),
    schedules: new Line(),
    serving: new Line(),
  };
  private readonly working = new Set<Helper>();
  private closed = false;

  async run<Input, Output>(
    lane: Lane,
    task: Task<Input, Output>,
    input: Input,
    limits: Partial<Limits> = {},
  ): Promise<Output> {
    const line = this.lines[lane];
    await this.enter(line);
    try {
      throwIfCancelled(limits.signal);
      if (this.closed) throw new UnavailableError('The server is stopping.');
      const maxBytes = Math.min(limits.maxBytes ?? Infinity, this.maxBytes);
      return await withDraftFolder(async (folder) => {
        const helper = this.take(line);
        const output = await helper
          .run(task.module, input, folder, { ...limits, maxBytes })
          .finally(() => this.putBack(line, helper));
        return output as Output;
      });
    } finally {
      const next = line.waiting.shift();
      if (next) next();
      else line.busy--;
    }
  }

  private async enter(line: Line): Promise<void> {
    if (line.busy < PLACES) line.busy++;
    else if (line.waiting.length < MAX_WAITING)
      await new Promise<void>((resolve) => line.waiting.push(resolve));
    else
      throw new UnavailableError(
        'The server has too many large requests waiting. Try again shortly.',
      );
  }

  private take({ idle }: Line): Helper {
    const helper = [...idle.keys()].find(({ isAlive }) => isAlive) ?? new Helper();
    clearTimeout(idle.get(helper));
    idle.delete(helper);
    this.working.add(helper);
    return helper;
  }

  private putBack({ idle }: Line, helper: Helper): void {
    this.working.delete(helper);
    const retire = (): void => {
      idle.delete(helper);
      void helper.kill();
    };
    if (this.closed || !helper.isAlive || helper.bytes > MAX_IDLE_BYTES) retire();
    else idle.set(helper, setTimeout(retire, IDLE_MS).unref());
  }

  async onApplicationShutdown(): Promise<void> {
    this.closed = true;
    const idle = Object.values(this.lines).flatMap((line) => [...line.idle.keys()]);
    await Promise.all(
      [...this.working, ...idle].map((helper) =>
        helper.kill(new CancelledError('The server stopped.')),
      ),
    );
  }
}
