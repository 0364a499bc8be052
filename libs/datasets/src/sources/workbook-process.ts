// The process that converts one workbook. A few kilobytes can describe gigabytes of cells, and a
// native allocation cannot be refused, so it watches its own memory and ends itself at the limit.
import { writeSync } from 'node:fs';
import { Job, sheetToCsv } from '@tunery/native';

const WATCH_MS = 5;
const [request = '', allowed] = process.argv.slice(2);
const [limit, atStart] = [Number(allowed), process.memoryUsage.rss()];

/** A signal, since an ordinary exit would free memory under the thread that is still working. */
function end(outcome: string): void {
  try {
    writeSync(1, outcome);
  } finally {
    process.kill(process.pid, 'SIGKILL');
  }
}

const watch = setInterval(() => {
  if (process.memoryUsage.rss() - atStart > limit)
    end(JSON.stringify({ fault: 'tooLarge', limit }));
}, WATCH_MS);
const outcome = await sheetToCsv(new Job(1, 'cpu'), request).catch(() =>
  JSON.stringify({ fault: 'unreadable', cause: 'its structure is invalid' }),
);
clearInterval(watch);
process.stdout.write(outcome);
