// The reader's stages: source → table → a row per event → roles and conversions → native table.
import { type CallOptions, InputError } from '@tunery/contracts';
import type { Reading } from './columns/numbers.ts';
import { planRead } from './columns/plan.ts';
import { survey } from './columns/survey.ts';
import type { Dataset } from './dataset.ts';
import { isSurprise, readError } from './errors.ts';
import { buildDataset } from './fill.ts';
import { toLong } from './layouts.ts';
import { parseOptions, type ReadOptions, readOptionsSchema } from './options.ts';
import { describeReading, summarizeReading } from './report.ts';
import { Session } from './session.ts';
import { type DataSource, nameOf, openSource } from './sources/index.ts';

/** Trusts the first rows, and reads again if later ones are unlike them or hold the first returns. */
async function build(
  reading: Pick<Reading, 'session' | 'table' | 'options'>,
  careful = false,
  hasReturns = false,
): Promise<Dataset> {
  const attempt = { ...reading, careful, notes: [] };
  try {
    const plan = await planRead(attempt, hasReturns);
    const dataset = await buildDataset(attempt, plan);
    const returned = Object.keys(dataset.report.skipped).some((reason) =>
      reason.startsWith('return'),
    );
    if (!returned || !plan.lacksSales) return dataset;
  } catch (error) {
    if (careful || !isSurprise(error)) throw error;
    return build(reading, true, hasReturns);
  }
  return build(reading, careful, true);
}

export async function read(source: DataSource, given: ReadOptions & CallOptions): Promise<Dataset> {
  const options = parseOptions(readOptionsSchema, given);
  try {
    return await Session.use(given, async (session) => {
      const opened = await openSource(session, source, options);
      await session.seal();
      await survey(session, opened, options);
      const table = toLong(session, opened, options);
      const dataset = await build({ session, table, options });
      if (dataset.rows > 0) return dataset;
      const { report } = dataset;
      throw new InputError(
        [
          `No rows of ${table.name} are left.`,
          ...describeReading(report),
          summarizeReading(report),
        ].join(' '),
      );
    });
  } catch (error) {
    throw readError(error, nameOf(source));
  }
}
