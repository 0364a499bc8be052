// One split, on which Tunery and a peer each fit in their own process and are scored by one function.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { readDataset } from '@tunery/datasets';
import { holdOut } from '@tunery/evaluation';
import { atLeast, cacheFile, dataFile, duration, runPeer, THREADS } from '../support.mjs';

/**
 * @typedef {{ seconds: number, bytes: number, quality: number }} Result
 * @typedef {{ algorithm: string, params?: Record<string, unknown> }} Setting
 * @typedef {{ peer: string, params: Record<string, unknown> }} Peer
 */

/** About this many users are scored, evenly spaced: some peers answer slowly. */
const SCORED = 1500;
export const gain = (/** @type {number} */ rank) => 1 / Math.log2(rank + 2);
export const sum = (/** @type {number[]} */ values) => values.reduce((a, b) => a + b, 0);

/** `BENCH_ALGORITHMS=als,bpr` keeps only their rows. @param {string} algorithm */
export const isChosen = (algorithm) =>
  process.env.BENCH_ALGORITHMS?.split(',').includes(algorithm) ?? true;

/** @param {string} file @param {{ split?: 'leave-last-out', ratings?: boolean }} [options] */
export async function contest(file, { split, ratings = false } = {}) {
  const held = await holdOut(await readDataset(dataFile(file)), { split });
  const [train, test] = [held.train.table.columns(), held.test().table.columns()];
  const stem = cacheFile(`${file.replace(/\W/g, '-')}-${split ?? 'holdout'}`);
  await held.train.save(`${stem}.dataset`);
  const order = [...train.item.codes.keys()].sort(
    (a, b) => (train.time?.[a] ?? 0) - (train.time?.[b] ?? 0),
  );
  const columns = [train.user.codes, train.item.codes, train.value];
  writeFileSync(
    `${stem}.rows`,
    Int32Array.from(columns.flatMap((all) => order.map((row) => all[row]))),
  );

  const [users, items] = [train.user, train.item].map(
    ({ names }) => new Map(names.map((id, code) => [id, code])),
  );
  /** @type {Map<number, Map<number, number>>} */
  const truth = new Map();
  test.user.codes.forEach((code, row) => {
    const [user, item] = [
      users.get(test.user.names[code]),
      items.get(test.item.names[test.item.codes[row]]),
    ];
    if (user % Math.ceil(users.size / SCORED) !== 0 || (ratings && item === undefined)) return;
    truth.set(user, (truth.get(user) ?? new Map()).set(item ?? -1 - row, test.value[row]));
  });
  const asked = [...truth].map(([user, own]) => [user, ratings ? [...own.keys()] : null]);
  const cases = [...truth.values()];

  /** ndcg@10 of lists, or the RMSE of ratings. @param {number[][]} answers */
  const qualityOf = (answers) => {
    if (ratings) {
      const errors = cases.flatMap((own, at) =>
        [...own.values()].map((rating, k) => (rating - answers[at][k]) ** 2),
      );
      return Math.sqrt(sum(errors) / errors.length);
    }
    const ndcg = (own, at) =>
      sum(answers[at].map((item, rank) => (own.has(item) ? gain(rank) : 0))) /
      sum(Array.from({ length: Math.min(10, own.size) }, (_, rank) => gain(rank)));
    return sum(cases.map(ndcg)) / cases.length;
  };
  const shared = { threads: THREADS, asked, users: users.size, items: items.size };
  const scored = ({ answers, ...result }) => ({ ...result, quality: qualityOf(answers) });
  return {
    held,
    /** The best time of a few fits. @param {Setting} setting @returns {Result} */
    ours(setting, repeats = 3) {
      const input = JSON.stringify({ ...shared, dataset: `${stem}.dataset`, setting, repeats });
      const script = fileURLToPath(new URL('ours.mjs', import.meta.url));
      return scored(
        JSON.parse(
          execFileSync(process.execPath, ['--expose-gc', script], {
            input,
            encoding: 'utf8',
            maxBuffer: 2 ** 28,
          }),
        ),
      );
    },
    /** @param {Peer} peer @returns {Promise<Result>} */
    async theirs(peer, repeats = 3) {
      // implicit and gensim run their own threads, and advise a single one for BLAS.
      const blas = ['implicit', 'gensim'].includes(peer.peer) ? 1 : THREADS;
      const env = {
        OPENBLAS_NUM_THREADS: `${blas}`,
        RAYON_NUM_THREADS: `${THREADS}`,
        IRSPACK_NUM_THREADS_DEFAULT: `${THREADS}`,
      };
      return scored(
        await runPeer(
          'recommenders.py',
          { ...shared, ...peer, rows: `${stem}.rows`, repeats },
          env,
        ),
      );
    },
  };
}

/** Met when Tunery is fast enough, within 1% in quality and no larger in memory.
 * @param {string} name @param {Result} ours @param {string} peer @param {Result} theirs @param {number} target */
export function speedRow(name, ours, peer, theirs, target, lowerIsBetter = false) {
  const cell = (/** @type {Result} */ { seconds, quality, bytes }) =>
    `${duration(seconds)}, ${quality.toFixed(4)}, ${Math.round(bytes / 1e6)} MB`;
  const speed = atLeast(theirs.seconds / ours.seconds, target);
  const quality = lowerIsBetter ? theirs.quality / ours.quality : ours.quality / theirs.quality;
  const met = speed.met && quality >= 0.99 && ours.bytes <= theirs.bytes;
  return { name, ours: cell(ours), peer: `${peer}: ${cell(theirs)}`, ...speed, met };
}
