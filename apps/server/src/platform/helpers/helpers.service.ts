import { totalmem } from 'node:os';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { CancelledError, throwIfCancelled, UnavailableError } from '@tunery/contracts';
import { withDraftFolder } from '../storage/leftovers.ts';
import { Helper, type Limits } from './helper.ts';
import type { Task } from './task.ts';

const PLACES = 2;
const MAX_WAITING = 256;

interface Habits {
  /** A helper stays this long for another task, which then need not load Node and the libraries. */
  idleMs: number;
  /** One that has grown past this goes at once, to give the memory back. */
  maxIdleBytes: number;
  niceness: number;
}

const BULK: Habits = { idleMs: 30_000, maxIdleBytes: 600e6, niceness: 19 };
/** For small requests that come all day, and need what the last one loaded. */
const STANDING: Habits = { idleMs: 3_600_000, maxIdleBytes: Infinity, niceness: 5 };

class Line {
  busy = 0;
  readonly waiting: (() => void)[] = [];
  readonly idle = new Map<Helper, NodeJS.Timeout>();

  constructor(readonly habits: Habits) {}
}

/** Runs work whose cost a caller controls in other processes, which yield the CPU and can be killed. */
@Injectable()
export class HelpersService implements OnApplicationShutdown {
  private readonly maxBytes =
    1e6 * Number(process.env.TUNERY_HELPER_MB) ||
    Math.min(process.constrainedMemory() || Infinity, totalmem()) / 2;
  /** Each kind of work has places of its own, so that none can starve another. */
  private readonly lines = {
    datasets: new Line(BULK),
    hooks: new Line(BULK),
    schedules: new Line(BULK),
    serving: new Line(BULK),
    results: new Line(BULK),
    evidence: new Line(BULK),
    onnx: new Line(STANDING),
    sampling: new Line({ ...STANDING, idleMs: 600_000 }),
  };
  private readonly working = new Set<Helper>();
  private closed = false;

  async run<Input, Output>(
    lane: keyof typeof this.lines,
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

  private take({ idle, habits }: Line): Helper {
    const helper = [...idle.keys()].find(({ isAlive }) => isAlive) ?? new Helper(habits.niceness);
    clearTimeout(idle.get(helper));
    idle.delete(helper);
    this.working.add(helper);
    return helper;
  }

  private putBack({ idle, habits }: Line, helper: Helper): void {
    this.working.delete(helper);
    const retire = (): void => {
      idle.delete(helper);
      void helper.kill();
    };
    if (this.closed || !helper.isAlive || helper.bytes > habits.maxIdleBytes) retire();
    else idle.set(helper, setTimeout(retire, habits.idleMs).unref());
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
