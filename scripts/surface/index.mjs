// Holds the built product against the snapshots in `surface/`. `--record` writes down additions,
// and like the check it refuses a removal. `npm test` needs no Python, so that client is checked
// only with `--python`.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fail, root } from '../shell.mjs';
import { cliSurface } from './cli.mjs';
import { breaksBetween, factsOfLines, factsOfOpenApi } from './facts.mjs';
import { httpSurface } from './http.mjs';
import { sdkSurface } from './sdk.mjs';

/** @param {string[]} lines @returns {string} */
const listed = (lines) => `${lines.toSorted().join('\n')}\n`;

/** @typedef {[string, string, (text: string) => string[]]} Snapshot */

/** @returns {Promise<Snapshot[]>} */
const ofNode = async () => [
  ['sdk.txt', listed(await sdkSurface()), factsOfLines],
  ['cli.txt', listed(await cliSurface()), factsOfLines],
  [
    'openapi.json',
    `${JSON.stringify(await httpSurface(), null, 1)}\n`,
    (text) => factsOfOpenApi(JSON.parse(text)),
  ],
];

/** @returns {Snapshot[]} */
function ofPython() {
  const printed = execFileSync('python3', [join(root, 'scripts/surface/python.py')], {
    encoding: 'utf8',
  });
  return [['python.txt', listed(printed.trim().split('\n')), factsOfLines]];
}

const [python, record] = ['--python', '--record'].map((flag) => process.argv.includes(flag));
const snapshots = [...(python ? [] : await ofNode()), ...(python || record ? ofPython() : [])];

const faults = snapshots.flatMap(([name, current, factsOf]) => {
  const file = join(root, 'surface', name);
  const recorded = existsSync(file) ? readFileSync(file, 'utf8') : undefined;
  if (recorded === current) return [];
  const breaks = recorded ? breaksBetween(factsOf(recorded), factsOf(current)) : [];
  if (breaks.length > 0)
    return [
      `This would break programs written against surface/${name}:`,
      ...breaks.map((one) => `  ${one}`),
    ];
  if (!record)
    return [
      `surface/${name} is behind. If the additions are meant to stay for good, run \`npm run surface\`.`,
    ];
  writeFileSync(file, current);
  return [];
});
if (faults.length > 0) fail(faults.join('\n'));
