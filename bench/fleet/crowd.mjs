// Many workers in one process, each with its own connections and its own copy of the history.
import { once } from 'node:events';
import { startWorker } from '@tunery/worker';
import { openStudy } from 'tunery';

/** @type {[{server: string, count: number, queue?: object, study?: string, trials?: number}]} */
const [{ server, count, queue, study: name, trials }] = await once(process, 'message');
/** @template T @param {() => Promise<T>} make */
const many = (make) => Promise.all(Array.from({ length: count }, make));
process.on('disconnect', () => process.exit());

if (queue) {
  await many(() => startWorker({ server, queue, threads: 1 }));
  process.send?.('ready');
} else {
  const studies = await many(() => openStudy({ server, name }));
  await Promise.all(studies.map((one) => one.optimize(({ params }) => params.x ** 2, { trials })));
}
