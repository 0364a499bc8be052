// Rewrites the generated part of docs/algorithms.md from the descriptors. `--check` only compares.
import { readFileSync, writeFileSync } from 'node:fs';
import { describeParams, listAlgorithms } from '@tunery/algorithms';
import { fail } from './shell.mjs';

const PAGE = new URL('../docs/algorithms.md', import.meta.url);
const MARK = '<!-- The rest is written by scripts/algorithm-docs.mjs. -->';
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
function section({ name, summary, steps, searchSpace }) {
  const space = searchSpace(SHAPE);
  const rows = Object.entries(describeParams(name)).map(
    ([key, { choices, description, default: value }]) => [
      code(key),
      code(value),
      key === steps?.param ? `at ${steps.checkpoints.join(', ')}` : searched(space[key]),
      choices ? `${description} One of ${choices.map(code).join(', ')}.` : description,
    ],
  );
  return `### ${name}\n\n${summary}\n\n${table(['Parameter', 'Default', 'Searched', 'Meaning'], rows)}`;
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
const page = readFileSync(PAGE, 'utf8');
const fresh = `${[page.split(MARK)[0] + MARK, overview, ...listAlgorithms().map(section)].join('\n\n')}\n`;

/** The formatter pads tables. @param {string} text */
const unpadded = (text) => text.replace(/ +/g, ' ').replace(/-{3,}/g, '---');
if (!process.argv.includes('--check')) writeFileSync(PAGE, fresh);
else if (unpadded(fresh) !== unpadded(page)) {
  fail(
    'docs/algorithms.md is out of date: run `node scripts/algorithm-docs.mjs && npm run format`.',
  );
}
