import { statfsSync } from 'node:fs';
import { HttpError } from '../http/http-error.ts';

/** One segment of PostgreSQL's log. With less, its next write may stop it. */
const LEAST_BYTES = 16 * 2 ** 20;

/** 507, which no client tries again. */
export const diskFull = (which = 'A disk'): HttpError =>
  new HttpError(
    507,
    'LIMIT',
    'RESOURCE_EXHAUSTED',
    `${which} of the server is full. Free some space; \`tunery gc\` purges what was deleted.`,
  );

/** Says which of the server's folders, named by what they hold, has no room left. */
export function findFullDisk(folders: Record<string, string>): HttpError | undefined {
  const full = Object.entries(folders).find(([, folder]) => {
    try {
      const { bavail, bsize, blocks } = statfsSync(folder);
      // Some network file systems give no figures.
      return blocks > 0 && bavail * bsize < LEAST_BYTES;
    } catch {
      return false;
    }
  });
  return full && diskFull(`The disk that holds the ${full[0]}`);
}
