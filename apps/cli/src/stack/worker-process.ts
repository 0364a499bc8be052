// A local worker. It leaves when its parent lets go of it, or dies.
import { once } from 'node:events';
import type { WorkerOptions } from '@tunery/worker';

process.title = 'tunery worker';
// Ctrl-C reaches the whole process group, and the parent decides the order of stopping.
process.on('SIGINT', () => {});
let close = async (): Promise<void> => {};
const leave = (): void => {
  setTimeout(() => process.exit(0), 3000);
  void close().finally(() => process.exit(0));
};
process.on('disconnect', leave).on('SIGTERM', leave);

const [[options], { keepHeapSmall, startWorker }] = await Promise.all([
  once(process, 'message'),
  import('@tunery/worker'),
]);
keepHeapSmall();
({ close } = await startWorker(options as WorkerOptions));
