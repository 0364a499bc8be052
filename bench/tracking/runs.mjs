// The same generated runs in either server's tables, and the searches that are timed on them.
import { median } from '../support.mjs';
import { sql } from './servers.mjs';

/** A number from 0 to 1, fixed by the run `n` and the key `k`. @param {number} salt */
const uniform = (salt) =>
  `((hashint8extended(n * 100 + k, ${salt}) & 1073741823) / 1073741824.0::float8)`;
/** `p0` has 4 values, `p1` has 8, and so on. */
const PARAM = `'p' || k, 'v' || floor(${uniform(1)} * 4 * (k + 1))`;
const METRIC = `'m' || k, ${uniform(2)}`;
const keys = (/** @type {number} */ count) => `generate_series(0, ${count - 1}) k`;

/** Through SQL, since MLflow would take half an hour to log them. Each has 20 params and 10 metrics.
 * @param {string} home @param {number} count */
export async function fillTunery(home, count) {
  const each = `(SELECT id, start_time AS n FROM runs WHERE experiment_id = 0) r`;
  await sql(
    home,
    'postgres',
    `SET search_path = tunery;
     INSERT INTO runs (experiment_id, uuid, name, user_id, start_time, artifact_uri)
       SELECT 0, md5(n::text), 'run ' || n, '', n, 'mlflow-artifacts:/0/' || md5(n::text) || '/artifacts'
       FROM generate_series(1, ${count}) n;
     INSERT INTO run_tags SELECT id, 0, 'mlflow.runName', 'run ' || n FROM ${each};
     INSERT INTO params SELECT id, 0, p.* FROM ${each}, LATERAL (SELECT ${PARAM} FROM ${keys(20)} OFFSET 0) p;
     INSERT INTO latest_metrics (run, experiment_id, timestamp, step, nan, key, value)
       SELECT id, 0, n, 0, false, m.* FROM ${each}, LATERAL (SELECT ${METRIC} FROM ${keys(10)} OFFSET 0) m`,
  );
  await sql(home, 'postgres', 'VACUUM ANALYZE');
}

/** @param {string} home @param {number} count */
export async function fillMlflow(home, count) {
  const each = `generate_series(1::bigint, ${count}) n`;
  await sql(
    home,
    'mlflow',
    `SET session_replication_role = replica;
     INSERT INTO runs (experiment_id, run_uuid, name, user_id, start_time, artifact_uri, status, lifecycle_stage, source_type)
       SELECT 0, md5(n::text), 'run ' || n, '', n, 'mlflow-artifacts:/0/' || md5(n::text) || '/artifacts',
         'RUNNING', 'active', 'UNKNOWN' FROM ${each};
     INSERT INTO tags (run_uuid, key, value) SELECT md5(n::text), 'mlflow.runName', 'run ' || n FROM ${each};
     INSERT INTO params (run_uuid, key, value)
       SELECT md5(n::text), p.* FROM ${each}, LATERAL (SELECT ${PARAM} FROM ${keys(20)} OFFSET 0) p;
     INSERT INTO latest_metrics (run_uuid, timestamp, step, is_nan, key, value)
       SELECT md5(n::text), n, 0, false, m.* FROM ${each}, LATERAL (SELECT ${METRIC} FROM ${keys(10)} OFFSET 0) m`,
  );
  await sql(home, 'mlflow', 'VACUUM ANALYZE');
}

/** Each repeat `i` asks something a little different.
 * @type {Record<string, (i: number) => {filter: string, order_by: string[]}>} */
export const SEARCHES = {
  'a param and a metric filtered, ordered by another metric': (i) => ({
    filter: `params.p0 = 'v${i % 4}' AND metrics.m${1 + (i % 9)} > 0.5`,
    order_by: ['metrics.m0 DESC'],
  }),
  'a filter that 1 run in 320 passes, ordered by a metric': (i) => ({
    filter: `params.p19 = 'v${i % 80}' AND params.p0 = 'v${i % 4}'`,
    order_by: ['metrics.m0 DESC'],
  }),
  'a LIKE filter, ordered by a param': (i) => ({
    filter: `params.p0 LIKE '%${i % 4}'`,
    order_by: ['params.p5 DESC'],
  }),
};

/** Median seconds for the first page of 100, parsed, and the runs on each page.
 * @param {import('@tunery/client').Transport} server
 * @param {(i: number) => object} search @param {number} repeats */
export async function timeSearch(server, search, repeats) {
  const times = [];
  const pages = [];
  for (let i = 0; i < repeats + 2; i++) {
    const body = { experiment_ids: ['0'], max_results: 100, ...search(i) };
    const start = performance.now();
    const { runs } = await server.json('POST', '/api/2.0/mlflow/runs/search', { body });
    times.push((performance.now() - start) / 1000);
    pages.push(
      runs.map(({ info, data }) => `${info.run_id} ${data.params.length} ${data.metrics.length}`),
    );
  }
  return { seconds: median(times.slice(2)), pages: pages.join() };
}
