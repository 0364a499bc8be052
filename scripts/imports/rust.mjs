// The layers of `native/core`: no module imports from a higher layer, and none is in a circle.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The top-level modules, lowest layer first. */
const LAYERS = [
  ['error', 'task'],
  ['container', 'strings', 'math', 'vectors'],
  ['events', 'ingest'],
  ['training', 'learning', 'device', 'algorithm'],
  ['recommenders', 'mining'],
  ['catalogue'],
  ['model', 'evaluation'],
];

/** The module behind each name that the crate's root exports.
 * @type {Record<string, string>} */
const EXPORTED = {
  Code: 'error',
  Error: 'error',
  Result: 'error',
  require: 'error',
  Task: 'task',
  vectorized: 'math',
};

const NOT_CODE = /\/\/.*|\/\*[^]*?\*\/|\bb?r(#*)"[^]*?"\1|"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\.)'/g;
const TOKEN = /#\[cfg\(test\)\]|\w+|::|[{},;*]/g;

/** The first name of each path in a group, or of the one path, that starts at `at`.
 * @param {string[]} tokens @param {number} at @returns {string[]} */
function heads(tokens, at) {
  if (tokens[at] !== '{') return tokens.slice(at, at + 1);
  const found = [];
  for (let depth = 0; at < tokens.length; at++) {
    depth += Number(tokens[at] === '{') - Number(tokens[at] === '}');
    if (depth === 0) break;
    if (depth === 1 && /^[{,]$/.test(tokens[at] ?? '') && tokens[at + 1] !== '}') {
      found.push(...heads(tokens, at + 1));
    }
  }
  return found;
}

/** The top-level modules that a file names, outside its test module, which may use any layer.
 * @param {string} file @param {string} source @returns {string[]} */
function importsOf(file, source) {
  const tokens = source.replace(NOT_CODE, ' ').match(TOKEN) ?? [];
  const toRoot = file.replace(/\/mod\.rs$/, '').split('/').length;
  const found = [];
  let [depth, inTests] = [0, false];
  for (const [at, token] of tokens.entries()) {
    depth += Number(token === '{') - Number(token === '}');
    if (token === '#[cfg(test)]' && depth === 0) inTests = true;
    else if (depth === 0 && (token === '}' || token === ';')) inTests = false;
    if (inTests || tokens[at + 1] !== '::' || tokens[at - 1] === '::') continue;
    let supers = 0;
    while (tokens[at + 2 * supers] === 'super') supers++;
    if (token === 'crate' || supers >= toRoot) {
      found.push(...heads(tokens, at + 2 * Math.max(1, supers)));
    }
  }
  return [...new Set(found.map((name) => EXPORTED[name] ?? name))];
}

/** @param {Map<string, Set<string>>} graph @returns {string[][]} */
function circles(graph) {
  const [found, done] = [/** @type {string[][]} */ ([]), new Set()];
  /** @param {string} module @param {string[]} path @returns {void} */
  const visit = (module, path) => {
    if (path.includes(module)) found.push([...path.slice(path.indexOf(module)), module]);
    else if (!done.has(module)) {
      for (const next of graph.get(module) ?? []) visit(next, [...path, module]);
      done.add(module);
    }
  };
  for (const module of graph.keys()) visit(module, []);
  return found;
}

/** @param {string} module @returns {number} */
const layerOf = (module) => LAYERS.findIndex((layer) => layer.includes(module));

/** What is wrong with the imports of these sources, keyed by their path within `src`.
 * @param {Record<string, string>} sources @returns {string[]} */
export function layerFaults(sources) {
  const [faults, graph] = [/** @type {string[]} */ ([]), new Map()];
  for (const [file, source] of Object.entries(sources)) {
    if (/^(lib|testing)\.rs$|(^|\/)tests(\/|\.rs$)/.test(file)) continue;
    const [own = ''] = file.split(/[/.]/);
    const say = (/** @type {string} */ fault) => faults.push(`native/core/src/${file} ${fault}`);
    if (layerOf(own) < 0) {
      say(`is in no layer: add ${own} to scripts/imports/rust.mjs`);
      continue;
    }
    for (const other of importsOf(file, source).filter((name) => name !== own)) {
      if (layerOf(other) < 0) say(`imports ${other}, which is in no layer`);
      else if (layerOf(other) > layerOf(own)) say(`may not import ${other}, which is above it`);
      graph.set(own, (graph.get(own) ?? new Set()).add(other));
    }
  }
  return [
    ...faults,
    ...circles(graph).map((path) => `native/core has a circle: ${path.join(' → ')}`),
  ];
}

/** @param {string} root @returns {string[]} */
export function rustFaults(root) {
  const folder = join(root, 'native/core/src');
  const sources = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.rs'))
    .map((file) => [file.replaceAll('\\', '/'), readFileSync(join(folder, file), 'utf8')]);
  return layerFaults(Object.fromEntries(sources));
}
