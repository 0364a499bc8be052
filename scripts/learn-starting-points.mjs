// Learns starting points from the datasets in TUNERY_DATA, after TabRepo (Salinas and Erickson 2023).
// Each dataset proposes settings by a short search, and all of those are scored on every dataset.
// A portfolio is then built greedily: once from all datasets for the product, and once without each,
// for the benchmarks that report on it. Scores are kept in bench/.cache, so a stopped run goes on.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { getAlgorithm, parseParams, settingAt, shapeOf, suits } from '@tunery/algorithms';
import { readDataset } from '@tunery/datasets';
import { chooseProtocol, cutOf, Folds, ofSomeUsers } from '@tunery/evaluation';
import { createStudy } from '@tunery/tuning';
import { cacheFile, dataFile, median } from '../bench/support.mjs';
import { root, run } from './shell.mjs';

const DATA = {
  'ml-100k': 'ml-100k/u.data',
  'ml-1m': 'ml-1m/ratings.csv.gz',
  retail: 'field/retail.csv.gz',
  taobao: 'field/taobao.csv.gz',
  steam: 'field/steam.csv.gz',
  'amazon-toys': 'field/amazon-toys.csv.gz',
  'citeulike-a': 'field/citeulike-a.csv.gz',
  anime: 'field/anime.csv.gz',
  gowalla: 'field/gowalla-train.csv.gz',
  diginetica: 'field/diginetica-train.csv.gz',
};
const ALGORITHMS = [
  'als',
  'ease',
  'item-knn',
  'user-knn',
  'rp3beta',
  'graph-filter',
  'session-knn',
];
/** These keep the whole to half an hour: rows of a dataset, users scored, a fit's estimate. */
const [MOST_ROWS, USERS, MOST_SECONDS] = [250_000, 2500, 3];
const [TRIALS, POINTS] = [24, 4];
/** A point's gain is divided by its cost to this power, so that cheap ones come first. */
const THRIFT = 0.25;
/** The seconds that any trial takes beyond its fit. */
const OVERHEAD = 0.2;
/** A point that lowers the mean regret by less is not worth a trial. */
const LEAST_GAIN = 0.001;

/** @typedef {import('@tunery/contracts').Params} Position
 * @typedef {{ score: number | null, cost: number }} Outcome
 * @typedef {{ position: Position, from: string[], outcomes: Record<string, Outcome> }} Proposal */

const file = cacheFile('starting-point-scores.json');
/** @type {Record<string, Outcome>} */
const known = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
/** @param {number[]} values @returns {number} */
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** One fold of a dataset, under the protocol that it gets by default. @param {string} name */
async function open(name) {
  const whole = await readDataset(dataFile(DATA[name]));
  const data = whole.rows > MOST_ROWS ? await ofSomeUsers(whole, MOST_ROWS / whole.rows, 0) : whole;
  const protocol = await chooseProtocol(data, { folds: 1, testing: 'folds' });
  const folds = await Folds.create(data, { cut: { ...cutOf(protocol, 'whole'), sample: USERS } });
  const shape = shapeOf(data);

  /** @param {string} algorithm @param {Position} position @returns {Promise<Outcome>} */
  async function outcome(algorithm, position) {
    const { searchSpace, estimate, steps } = getAlgorithm(algorithm);
    const params = settingAt(position, searchSpace(shape));
    if (steps) params[steps.param] = steps.checkpoints[1];
    const key = JSON.stringify([name, algorithm, params]);
    if (known[key]) return known[key];
    const cost = estimate(shape, parseParams(algorithm, params)).seconds;
    if (cost > MOST_SECONDS || !suits(algorithm, shape)) return { score: null, cost };
    const trial = folds.start(0, { algorithm, params });
    const { metrics } = await trial.score({ metrics: ['ndcg@10'] }).finally(() => trial.dispose());
    known[key] = { score: metrics['ndcg@10'], cost };
    writeFileSync(file, JSON.stringify(known));
    return known[key];
  }
  return { name, shape, outcome };
}

/** The best position of a short search, and the best of those that cost under half as much.
 * @param {Awaited<ReturnType<typeof open>>} dataset @param {string} algorithm @param {number} seed */
async function propose({ shape, outcome }, algorithm, seed) {
  const space = Object.entries(getAlgorithm(algorithm).searchSpace(shape));
  const study = createStudy({
    direction: 'maximize',
    seed,
    sampler: { name: 'tpe', startupTrials: 5 },
  });
  const tried = [];
  await study.optimize(
    async (trial) => {
      const draw = (name, entry) =>
        entry.type === 'categorical'
          ? trial.suggestCategorical(name, entry.choices)
          : Number(trial.suggestFloat(name, 0, 1).toFixed(2));
      const position = Object.fromEntries(space.map(([name, entry]) => [name, draw(name, entry)]));
      const { score, cost } = await outcome(algorithm, position);
      if (score !== null) tried.push({ position, score, cost });
      return score ?? 0;
    },
    { trials: TRIALS },
  );
  tried.sort((a, b) => b.score - a.score);
  const cheap = tried.find(({ cost }) => cost < tried[0].cost / 2);
  return tried.length > 0 ? [tried[0].position, (cheap ?? tried[0]).position] : [];
}

/** The middle of each range's entries, and each choice's most common. It often suits more data
 * than any of them. @param {Position[]} positions @returns {Position} */
function centreOf(positions) {
  const middle = (values) => {
    const count = (value) => values.filter((other) => other === value).length;
    return values.every((value) => typeof value === 'number' && value <= 1)
      ? Number(median(values).toFixed(2))
      : values.toSorted((a, b) => count(b) - count(a))[0];
  };
  const names = Object.keys(positions[0]);
  return Object.fromEntries(names.map((name) => [name, middle(positions.map((one) => one[name]))]));
}

/** @param {Proposal[]} proposals @param {string[]} names The datasets that may have a say.
 * @returns {Position[]} */
function portfolio(proposals, names) {
  const pool = proposals.filter(({ from }) => from.every((name) => names.includes(name)));
  const tables = names
    .map((name) => pool.map(({ outcomes }) => outcomes[name]))
    .filter((all) => all.some(({ score }) => score))
    .map((all) => {
      const best = Math.max(...all.map(({ score }) => score ?? 0));
      const regrets = all.map(({ score }) => 1 - (score ?? 0) / best);
      const usual = median(all.map(({ cost }) => cost));
      // A point must gain over a poor proposal, not over nothing, or the cheapest would always win.
      const held = Math.max(...regrets.filter((regret) => regret < 0.25), 0.05);
      return {
        regrets,
        costs: all.map(({ cost }) => Math.log((cost + OVERHEAD) / (usual + OVERHEAD))),
        held,
      };
    });
  const points = [];
  while (points.length < POINTS) {
    const [best] = pool
      .map(({ position }, at) => {
        const gain = mean(tables.map(({ regrets, held }) => Math.max(held - regrets[at], 0)));
        const cost = Math.exp(THRIFT * mean(tables.map(({ costs }) => costs[at])));
        return { position, at, gain, merit: gain / cost };
      })
      .filter(({ gain }) => gain >= LEAST_GAIN)
      .sort((a, b) => b.merit - a.merit);
    if (!best) break;
    points.push(best.position);
    for (const table of tables) table.held = Math.min(table.held, table.regrets[best.at]);
  }
  return points;
}

const names = Object.keys(DATA);
const datasets = [];
for (const name of names) datasets.push(await open(name));
const [all, without] = [{}, Object.fromEntries(names.map((name) => [name, {}]))];
for (const algorithm of ALGORITHMS) {
  /** @type {Proposal[]} */
  const proposals = [];
  const found = [];
  for (const [seed, dataset] of datasets.entries()) {
    const positions = await propose(dataset, algorithm, seed);
    if (positions.length > 0) found.push({ name: dataset.name, positions });
    for (const position of positions)
      proposals.push({ position, from: [dataset.name], outcomes: {} });
  }
  for (const left of [undefined, ...found]) {
    const others = found.filter((one) => one !== left);
    for (const kind of [0, 1]) {
      const position = centreOf(others.map(({ positions }) => positions[kind]));
      proposals.push({ position, from: others.map(({ name }) => name), outcomes: {} });
    }
  }
  for (const { name, outcome } of datasets) {
    for (const { position, outcomes } of proposals)
      outcomes[name] = await outcome(algorithm, position);
  }
  all[algorithm] = portfolio(proposals, names);
  for (const name of names) {
    const others = names.filter((other) => other !== name);
    without[name][algorithm] = portfolio(proposals, others);
  }
  console.log(algorithm, JSON.stringify(all[algorithm]));
}

const [source, table] = ['libs/algorithms/src/catalogue/learned.ts', 'bench/starting-points.json'];
writeFileSync(
  join(root, source),
  `// Written by scripts/learn-starting-points.mjs.
import type { Params } from '@tunery/contracts';

export const LEARNED: Record<string, Params[]> = ${JSON.stringify(all)};
`,
);
writeFileSync(join(root, table), JSON.stringify(without));
run(join(root, 'node_modules/.bin/oxfmt'), [source, table]);
