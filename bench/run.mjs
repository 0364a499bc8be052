// `npm run bench [NAME…]`: each file in `suites/` measures Tunery beside its peers in one run.
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { fail } from '../scripts/shell.mjs';

/**
 * @typedef {object} Row
 * @property {string} name What was measured.
 * @property {string} ours
 * @property {string} [peer] The peer's name, version and figure.
 * @property {string} [ratio]
 * @property {string} [target]
 * @property {boolean} [met]
 *
 * @typedef {object} Suite
 * @property {() => AsyncIterable<Row>} run
 * @property {boolean} [slow] Over ten minutes, so run only when named.
 */

const folder = new URL('suites/', import.meta.url);
const known = readdirSync(folder)
  .filter((file) => file.endsWith('.mjs'))
  .map((file) => file.slice(0, -'.mjs'.length));
const named = process.argv.slice(2);
for (const name of named) {
  if (!known.includes(name)) fail(`No benchmark is named "${name}". Choose: ${known.join(', ')}.`);
}

console.log(`${cpus()[0]?.model}, ${cpus().length} cores, Node ${process.version}`);
for (const name of named.length > 0 ? named : known) {
  /** @type {Suite} */
  const suite = await import(new URL(`${name}.mjs`, folder).href);
  if (suite.slow && named.length === 0) continue;
  console.log(`\n## ${name}\n\n| Measure | Tunery | Peer | Ratio | Target | Met |`);
  console.log('| --- | --- | --- | --- | --- | --- |');
  for await (const row of suite.run()) {
    const met = row.met === undefined ? '' : row.met ? 'yes' : '**no**';
    const cells = [row.name, row.ours, row.peer, row.ratio, row.target, met];
    console.log(`| ${cells.map((cell) => cell ?? '').join(' | ')} |`);
  }
}
