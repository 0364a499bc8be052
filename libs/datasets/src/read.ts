// The reader's stages: source → table → a row per event → roles and conversions → native table.
import type { CallOptions } from '@tunery/contracts';
import { planRead } from './columns/plan.ts';
import type { Dataset } from './dataset.ts';
import { isSurprise, readError } from './errors.ts';
import { buildDataset } from './fill.ts';
import { toLong } from './layouts.ts';
import { parseOptions, type ReadOptions, readOptionsSchema } from './options.ts';
import { Session } from './session.ts';
import { type DataSource, nameOf, openSource } from './sources/index.ts';

export async function read(source: DataSource, given: ReadOptions & CallOptions): Promise<Dataset> {
  const options = parseOptions(readOptionsSchema, given);
  try {
    return await Session.use(given, async (session) => {
      const table = toLong(session, await openSource(session, source, options), options);
      await session.seal();
      const attempt = async (careful: boolean): Promise<Dataset> => {
        const reading = { session, table, options, careful, notes: [] };
        return buildDataset(reading, await planRead(reading));
      };
      return attempt(false).catch((error: unknown) =>
        isSurprise(error) ? attempt(true) : Promise.reject(error),
      );
    });
  } catch (error) {
    throw readError(error, nameOf(source));
  }
}
