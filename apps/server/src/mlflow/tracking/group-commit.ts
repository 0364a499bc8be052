import { Injectable } from '@nestjs/common';
import { UnavailableError } from '@tunery/contracts';
import { RunValuesService } from './run-values.service.ts';
import { type Batch, checkBatch, type Write } from './run-values.ts';

const MAX_GROUPS = 4;
/** A group of this many values gains nothing by waiting for more. */
const FULL_GROUP = 1000;
/** A group that is slow, say on a lock, holds up those behind it no longer than this. */
const MAX_WAIT_MS = 10;

interface Waiting {
  write: Write;
  size: number;
  resolve: () => void;
  reject: (error: unknown) => void;
}

/** Requests that arrive while one commit is under way share the next. None is answered sooner. */
@Injectable()
export class GroupCommit {
  private readonly waiting: Waiting[] = [];
  private waitingSize = 0;
  private groups = 0;
  private timer?: NodeJS.Timeout;

  constructor(private readonly values: RunValuesService) {}

  log(runId: string, batch: Batch): Promise<void> {
    const write = checkBatch(runId, batch);
    if (write.metrics.some((point) => point.model_id)) return this.values.writeOne(write);
    const size = Math.max(1, write.metrics.length + write.params.size + write.tags.size);
    return new Promise((resolve, reject) => {
      this.waiting.push({ write, size, resolve, reject });
      this.waitingSize += size;
      this.advance(this.groups === 0);
    });
  }

  private advance(now: boolean): void {
    if (this.waiting.length === 0 || this.groups >= MAX_GROUPS) return;
    if (!now && this.waitingSize < FULL_GROUP) {
      this.timer ??= setTimeout(() => {
        this.timer = undefined;
        this.advance(true);
      }, MAX_WAIT_MS);
      return;
    }
    clearTimeout(this.timer);
    this.timer = undefined;
    let size = 0;
    const last = this.waiting.findIndex((next) => (size += next.size) >= FULL_GROUP);
    const group = this.waiting.splice(0, last < 0 ? this.waiting.length : last + 1);
    this.waitingSize -= size;
    this.groups++;
    void this.commit(group).then(() => {
      this.groups--;
      this.advance(this.groups === 0);
    });
    this.advance(false);
  }

  private async commit(group: Waiting[]): Promise<void> {
    try {
      const refusals = await this.values.writeMany(group.map(({ write }) => write));
      group.forEach(({ resolve, reject }, i) => (refusals[i] ? reject(refusals[i]) : resolve()));
    } catch (error) {
      if (group.length === 1 || error instanceof UnavailableError) {
        for (const { reject } of group) reject(error);
        return;
      }
      // One request's fault must not fail its neighbours.
      for (const alone of group) await this.commit([alone]);
    }
  }
}
