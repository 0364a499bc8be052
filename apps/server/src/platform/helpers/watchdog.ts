// A thread of each helper, which goes on when the main one is stuck in a loop or in native code.
import { writeSync } from 'node:fs';
import { workerData } from 'node:worker_threads';
import { OVER_MEMORY } from './task.ts';

const { parent, maxBytes } = workerData as { parent: number; maxBytes: Float64Array };

function hasParent(): boolean {
  // An orphan gets another parent, except on Windows.
  if (process.ppid !== parent) return false;
  try {
    return process.kill(parent, 0);
  } catch {
    return false;
  }
}

setInterval(() => {
  const over = process.memoryUsage.rss() > maxBytes[0]!;
  if (over) writeSync(4, OVER_MEMORY);
  if (over || !hasParent()) process.kill(process.pid, 'SIGKILL');
}, 20);
