import { filesImportedBy } from './sources.mjs';

/** Names a circle for each import that closes one. The linter's rule passes over types.
 * @param {import('./sources.mjs').Sources} sources @returns {string[]} */
export function circleFaults(sources) {
  const done = new Set();
  /** @param {string} file @param {string[]} path @returns {string[]} */
  const visit = (file, path) => {
    if (path.includes(file))
      return [`A circle of imports: ${[...path.slice(path.indexOf(file)), file].join(' -> ')}`];
    const source = sources.get(file);
    if (source === undefined || done.has(file)) return [];
    done.add(file);
    const imported = new Set(filesImportedBy(file, source));
    return [...imported].flatMap((next) => visit(next, [...path, file]));
  };
  return [...sources.keys()].flatMap((file) => visit(file, []));
}
