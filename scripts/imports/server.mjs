// The server's own rules: groups use only those below them, and SQL stays in repositories.
import { filesImportedBy } from './sources.mjs';

const SOURCE = 'apps/server/src/';
/** From the bottom. The start-up files and the dashboard's routes stand above them all. */
const GROUPS = ['platform', 'mlflow', 'tuning', 'deploy'];

/** A `.sql.ts` file is a part of a repository. The other two are what repositories run on. */
const HOLDS_SQL =
  /\.(repository|sql)\.ts$|\/platform\/database\/(migrations\/.*|database\.ts|data-source\.ts)$/;
const STATEMENT =
  /['"`(]\s*(SELECT|INSERT INTO|UPDATE|DELETE FROM|WITH|CREATE|ALTER|DROP|TRUNCATE|COPY|BEGIN|ROLLBACK|SAVEPOINT)\s/;
const QUERY = /\.query[(<]|\.manager\b|\.createQueryBuilder\(/;
const COMMENT = /^\s*(\/\/|\/?\*).*/gm;

/** @param {string} file @returns {number} */
function levelOf(file) {
  const level = GROUPS.indexOf(file.slice(SOURCE.length).split('/')[0] ?? '');
  return level < 0 ? GROUPS.length : level;
}

/** @param {string} file From the root. @param {string} source @returns {string[]} */
export function serverFaults(file, source) {
  if (!file.startsWith(SOURCE)) return [];
  const imported = filesImportedBy(file, source);
  const code = source.replace(COMMENT, '');
  const faults = imported
    .filter((target) => levelOf(target) > levelOf(file))
    .map((target) => `imports ${target}, which is above its group`);
  if (levelOf(file) === GROUPS.length && !/^(dashboard\/|[^/]+$)/.test(file.slice(SOURCE.length)))
    faults.push(`belongs in one of the groups: ${GROUPS.join(', ')}`);
  const hasSql =
    STATEMENT.test(code) ||
    QUERY.test(code) ||
    imported.some((target) => target.endsWith('.sql.ts'));
  if (hasSql && !HOLDS_SQL.test(file)) faults.push('queries the database outside a repository');
  if (/^@(Mlflow)?Controller\(/m.test(code) && !file.endsWith('.controller.ts'))
    faults.push('hides a controller, which belongs in a .controller.ts file');
  return faults.map((fault) => `${file} ${fault}`);
}
