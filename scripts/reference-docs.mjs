// Rewrites the generated ends of the manual's pages, from the algorithms' descriptors and the
// options of `tune`. `--check` only compares.
import { readFileSync, writeFileSync } from 'node:fs';
import { describeParams, listAlgorithms, TIME_PARAMS } from '@tunery/algorithms';
import { describeTuneOptions } from '@tunery/contracts';
import { fail } from './shell.mjs';

const MARK = '<!-- The rest is written by scripts/reference-docs.mjs. -->';
/** Search ranges are shown for data of MovieLens 1M's size, with every column. */
const SHAPE = {
  rows: 1e6,
  users: 6040,
  items: 3706,
  baskets: 6040,
  has: ['time', 'value', 'utility', 'text'],
};

/** @param {unknown} value */
const code = (value) => (value === '' ? '' : `\`${value ?? 'none'}\``);

/** @param {string[]} header @param {string[][]} rows */
function table(header, rows) {
  return [header, header.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

/** @param {import('@tunery/contracts').SpaceEntry | undefined} entry */
function searched(entry) {
  if (!entry) return '';
  if (entry.type === 'categorical') return entry.choices.map(code).join(', ');
  return `${entry.low} to ${entry.high}${entry.log ? ', log' : ''}`;
}

/** @param {import('@tunery/algorithms').Descriptor} descriptor */
function section({ name, summary, steps, searchSpace, params }) {
  const space = searchSpace(SHAPE);
  const shared = Object.keys(TIME_PARAMS).filter((key) => params.shape[key] === TIME_PARAMS[key]);
  const time =
    shared.length > 0
      ? ` It also takes the [time settings](#time) ${shared.map(code).join(', ')}.`
      : '';
  const rows = Object.entries(describeParams(name))
    .filter(([key]) => !shared.includes(key))
    .map(([key, { choices, description, default: value }]) => [
      code(key),
      code(value),
      key === steps?.param ? `at ${steps.checkpoints.join(', ')}` : searched(space[key]),
      choices ? `${description} One of ${choices.map(code).join(', ')}.` : description,
    ]);
  return `### ${name}\n\n${summary}${time}\n\n${table(['Parameter', 'Default', 'Searched', 'Meaning'], rows)}`;
}

const overview = table(
  ['Algorithm', 'Kind', 'Needs', 'Also answers'],
  listAlgorithms().map(({ name, kind, needs, capabilities }) => [
    `[${name}](#${name})`,
    kind,
    needs.join(', '),
    capabilities.join(', '),
  ]),
);
const options = table(
  ['Flag', 'In the SDK and the API', 'Default', 'Meaning'],
  describeTuneOptions().map(({ flag, name, usual = '', help, choices }) => [
    code(/--[\w-]+/.exec(flag)?.[0]),
    code(name),
    usual,
    choices ? `${help}: ${choices.map(code).join(', ')}.` : `${help}.`,
  ]),
);

/** The formatter pads tables. @param {string} text */
const unpadded = (text) => text.replace(/ +/g, ' ').replace(/-{3,}/g, '---');

for (const [name, parts] of [
  ['algorithms.md', [overview, ...listAlgorithms().map(section)]],
  ['tuning.md', [options]],
]) {
  const file = new URL(`../docs/${name}`, import.meta.url);
  const page = readFileSync(file, 'utf8');
  const fresh = `${[page.split(MARK)[0] + MARK, ...parts].join('\n\n')}\n`;
  if (!process.argv.includes('--check')) writeFileSync(file, fresh);
  else if (unpadded(fresh) !== unpadded(page)) {
    fail(`docs/${name} is out of date: run \`node scripts/reference-docs.mjs && npm run format\`.`);
  }
}
