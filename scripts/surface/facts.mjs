// A snapshot is compared as a set of small facts, so that a wider union or a new field only adds.

/** `path: "a" | "b"` gives `path: "a"` and `path: "b"`. @param {string} text @returns {string[]} */
export function factsOfLines(text) {
  return text
    .split('\n')
    .filter(Boolean)
    .flatMap((line) => {
      const [path, ...rest] = line.split(': ');
      return (rest.join(': ').match(/"[^"]*"|[\w.-]+/g) ?? []).map((word) => `${path}: ${word}`);
    });
}

/** Every route, parameter, field, type, bound and choice. Lists are sets, and prose is left out.
 * @param {unknown} node @param {string} [path] @returns {string[]} */
export function factsOfOpenApi(node, path = '') {
  if (node === null || typeof node !== 'object') return [`${path}: ${JSON.stringify(node)}`];
  if (Array.isArray(node))
    return node.flatMap((one) => factsOfOpenApi(one, one?.in ? `${path} ${one.name}` : path));
  const inner = Object.entries(node)
    .filter(([key, value]) => !(key === 'description' && typeof value === 'string'))
    .flatMap(([key, value]) => factsOfOpenApi(value, `${path} ${key}`));
  return [path, ...inner];
}

/** What would break a program: a fact that is gone, or a field that a known body now requires.
 * @param {string[]} recorded @param {string[]} current @returns {string[]} */
export function breaksBetween(recorded, current) {
  const [before, now] = [new Set(recorded), new Set(current)];
  const requiredBy = (fact) => /^(.*) required: "/.exec(fact)?.[1];
  // Alternatives of one body share a path, so a new one among them does not count.
  const isDemand = (fact) => before.has(requiredBy(fact)) && !requiredBy(fact).endsWith('Of');
  return [
    ...[...before]
      .filter((fact) => !now.has(fact) && !requiredBy(fact))
      .map((fact) => `gone: ${fact.trim()}`),
    ...[...now]
      .filter((fact) => !before.has(fact) && isDemand(fact))
      .map((fact) => `new: ${fact.trim()}`),
  ];
}
