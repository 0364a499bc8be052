// Seconds from opening a link in Chromium, with an empty cache, until the view is drawn.
import { chromium } from 'playwright-core';
import { serve } from '../stack.mjs';
import { duration, median } from '../support.mjs';
import { sql } from '../tracking/servers.mjs';

/** Through SQL, since logging it all would take minutes. Each run has 20 params and 10 metrics.
 * @param {string} home @param {string} runId */
async function fill(home, runId) {
  const each = '(SELECT id, start_time AS n FROM runs WHERE experiment_id = 0) r';
  const range = { type: 'float', low: 0, high: 1 };
  await sql(
    home,
    'postgres',
    `SET search_path = tunery;
     INSERT INTO runs (experiment_id, uuid, name, user_id, start_time, artifact_uri, status)
       SELECT 0, md5(n::text), 'run ' || n, '', n, 'mlflow-artifacts:/0/' || n, 'FINISHED'
       FROM generate_series(1, 30000) n;
     INSERT INTO params SELECT id, 0, 'p' || (n + 25 * k) % 500, 'v' || k FROM ${each}, generate_series(0, 19) k;
     INSERT INTO latest_metrics (run, experiment_id, timestamp, step, nan, key, value)
       SELECT id, 0, n, 0, false, 'm' || (n + 50 * k) % 500, random() FROM ${each}, generate_series(0, 9) k;
     INSERT INTO metrics (run, timestamp, step, value, nan, key)
       SELECT id, n, n, 1 / sqrt(n) + random() / 50, false, 'loss'
       FROM runs, generate_series(1, 1000000) n WHERE uuid = '${runId}';
     INSERT INTO trials (study, number, state, revision, record)
       SELECT id, n, 'complete', n + 1, json_build_object('number', n, 'state', 'complete',
         'params', json_build_object('x', random(), 'y', random(), 'z', random()),
         'distributions', '${JSON.stringify({ x: range, y: range, z: range })}'::json,
         'values', json_build_array(random()), 'intermediate', '[]'::json, 'rungs', '[]'::json,
         'constraints', '{}'::json, 'metrics', '{}'::json, 'attributes', '{}'::json, 'reason', null,
         'startedAt', n + 1, 'finishedAt', n + 2, 'runId', md5(n::text), 'worker', 'bench')
       FROM studies, generate_series(0, 4999) n;
     UPDATE studies SET size = 5000, revision = 5000, best = '{"trial":0,"value":0}',
       counts = '{"complete":5000,"pruned":0,"failed":0}'`,
  );
  await sql(home, 'postgres', 'VACUUM ANALYZE');
}

export async function* run() {
  const { url, home, client, stop } = await serve();
  let browser;
  try {
    browser = await chromium.launch({
      executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    });
    const experimentId = await client.mlflow.ensureExperiment('long');
    const { runId } = await client.mlflow.createRun({ experimentId });
    await client.mlflow.logBatch(runId, {
      metrics: [{ key: 'loss', value: 1, step: 0, timestamp: 0 }],
    });
    await client.openStudy({ name: 'large' });
    await fill(home, runId);
    const views = [
      ['Run table: 30,000 runs, 1,000 distinct columns', 'experiments/0', 'tbody a'],
      ['The same, with the column picker open', 'experiments/0', '.picker input', 'Columns'],
      ['A study of 5,000 trials', 'studies/large', '.chart[data-drawn]'],
      ['A metric of a million points', `runs/${runId}`, '.chart[data-drawn]'],
    ];
    for (const [name, path, drawn, button] of views) {
      const times = [];
      for (let repeat = 0; repeat < 5; repeat++) {
        const page = await browser.newPage();
        await page.goto(`${url}/#/${path}`, { waitUntil: 'commit' });
        if (button) await page.getByRole('button', { name: button }).click();
        const time = await page.waitForFunction(
          (selector) => document.querySelector(selector) && performance.now(),
          drawn,
        );
        times.push((await time.jsonValue()) / 1000);
        await page.close();
      }
      const seconds = median(times);
      yield { name, ours: duration(seconds), target: '< 1.5 s', met: seconds < 1.5 };
    }
  } finally {
    await browser?.close();
    await stop();
  }
}
