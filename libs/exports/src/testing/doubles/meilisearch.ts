import { Collections, jsonServer, KEY } from './http.ts';

/** As version 1.17, which knows no `rename`. */
export async function meilisearchDouble() {
  const all = new Collections();
  const tasks = [];
  /** A write is accepted at once; whether it worked shows only on its task. */
  const task =
    (work) =>
    (...args) => {
      try {
        work(...args);
        tasks.push({ status: 'succeeded' });
      } catch ({ message }) {
        tasks.push({ status: 'failed', error: { message } });
      }
      return { taskUid: tasks.length - 1, status: 'enqueued' };
    };
  const server = await jsonServer({
    isAuthorised: (headers) => headers.authorization === `Bearer ${KEY}`,
    fault: (message) => ({ message }),
    routes: {
      'GET /tasks/:uid': (_, uid) => tasks[uid],
      'GET /indexes': () => ({
        results: [...all].map(([uid, { primaryKey }]) => ({ uid, primaryKey })),
      }),
      'POST /indexes': task(({ uid, primaryKey }) => all.add(uid, { primaryKey, cosine: true })),
      'DELETE /indexes/:uid': task((_, uid) => all.open(uid) && all.delete(uid)),
      'GET /indexes/:uid/settings': (_, uid) => all.open(uid).settings,
      'PATCH /indexes/:uid/settings': task(({ embedders, ...others }, uid) => {
        all.open(uid).settings = { ...all.open(uid).settings, ...others };
        for (const name in embedders) all.open(uid).sizes[name] = embedders[name].dimensions;
      }),
      'POST /indexes/:uid/documents': task((documents, uid) => {
        const index = all.open(uid);
        for (const { _vectors, ...fields } of documents) {
          if (!/^[\w-]+$/.test(fields[index.primaryKey] ?? ''))
            throw new Error('Invalid document id.');
          index.put(fields[index.primaryKey], fields, _vectors);
        }
      }),
      'POST /swap-indexes': task((swaps) => {
        if (swaps.some((swap) => 'rename' in swap)) throw new Error('Unknown field `rename`.');
        const pairs = swaps.map(({ indexes }) => [indexes, indexes.map((uid) => all.open(uid))]);
        for (const [[a, b], [first, second]] of pairs) all.set(a, second).set(b, first);
      }),
      'GET /indexes/:uid/stats': (_, uid) => ({ numberOfDocuments: all.open(uid).rows.size }),
      'POST /indexes/:uid/search': ({ vector, hybrid, limit }, uid) => ({
        hits: all.open(uid).search(hybrid.embedder, vector, limit),
      }),
    },
  });
  return { ...server, targetOf: (name) => `meilisearch://${server.host}/${name}` };
}
