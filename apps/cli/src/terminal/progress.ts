import type { Progress } from '@tunery/contracts';
import { clock, printable } from './format.ts';

const WIDTH = 24;

/** A bar with an ETA on a terminal; elsewhere, a line every few seconds. */
export class ProgressLine {
  private readonly live = process.stderr.isTTY;
  private stage = '';
  private origin = { time: 0, share: 0 };
  private shownAt = performance.now();
  private visible = false;

  /** `detail` replaces the plain count. */
  show({ stage, done, total }: Progress, detail?: string): void {
    const now = performance.now();
    const known = total > 0 && total < Infinity;
    const share = known ? Math.min(done / total, 1) : 0;
    if (stage !== this.stage || share < this.origin.share) {
      this.stage = stage;
      this.origin = { time: now, share };
    }
    if (now - this.shownAt < (this.live ? 100 : 5000)) return;
    this.shownAt = now;

    const gained = share - this.origin.share;
    const left = ((now - this.origin.time) / 1000) * ((1 - share) / gained);
    const eta = gained > 0 && share < 1 ? `  ETA ${clock(left)}` : '';
    const text = printable(`${detail ?? (known ? `${Math.floor(100 * share)}%` : done)}${eta}`);
    if (!this.live) return void process.stderr.write(`${stage}: ${text}\n`);
    const bar = known ? `${'█'.repeat(Math.round(share * WIDTH)).padEnd(WIDTH, '░')} ` : '';
    const columns = process.stderr.columns || 80;
    process.stderr.write(`\r${`${stage} ${bar}${text}`.slice(0, columns - 1)}\x1b[K`);
    this.visible = true;
  }

  clear(): void {
    if (this.visible) process.stderr.write('\r\x1b[K');
    this.visible = false;
  }
}
