// A helper process: runs one task at a time for the server that started it.
import { Worker } from 'node:worker_threads';
import { codeOf, messageOf } from '@tunery/contracts';
import type { Order, Outcome, Task } from './task.ts';

process.title = 'tunery helper';
// Ctrl-C reaches the whole process group, and the server decides the order of stopping.
process.on('SIGINT', () => {});

const maxBytes = new Float64Array(new SharedArrayBuffer(8)).fill(Infinity);
new Worker(new URL('watchdog.js', import.meta.url), {
  workerData: { parent: Number(process.argv[2]), maxBytes },
}).unref();

let stop = new AbortController();

async function carryOut(order: Exclude<Order, 'abort'>): Promise<Outcome> {
  stop = new AbortController();
  maxBytes[0] = order.maxBytes;
  // The server removes this folder, however the task ends.
  process.env.TMPDIR = process.env.TEMP = order.folder;
  try {
    const { default: task } = (await import(order.module)) as { default: Task<unknown, unknown> };
    return { output: await task.run(order.input, stop.signal), bytes: process.memoryUsage.rss() };
  } catch (error) {
    return {
      error: { code: codeOf(error), message: messageOf(error) },
      bytes: process.memoryUsage.rss(),
    };
  }
}

process.on('message', (order: Order) => {
  if (order === 'abort') stop.abort();
  else void carryOut(order).then((outcome) => process.send!(outcome));
});
