// The stored form of weekly counts: Parquet, with what they are in its metadata.
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '@tunery/contracts';
import { counted, ResultTable, type Session } from '@tunery/datasets';
import { z } from 'zod';
import { one } from '../sql.ts';
import type { CountSettings } from './affinity-rules.ts';
import type { Sales } from './sales.ts';

const FORMAT = 'affinity counts';
const VERSION = 1;

const aboutSchema = z.object({
  format: z.literal(FORMAT),
  version: z.number(),
  settings: z.looseObject({
    levels: z.array(z.string()),
    nodeLevels: z.array(z.string()),
    stores: z.boolean(),
    groups: z.boolean(),
    labels: z.boolean(),
    priced: z.boolean(),
    absent: z.string().optional(),
  }),
  /** Each item, and where it stood when it was counted. */
  hierarchy: z.array(z.tuple([z.string(), z.string()])),
});
type About = z.infer<typeof aboutSchema>;

function parsed(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
}

/** Makes the view `stored`. */
export async function openCounts(session: Session, table: ResultTable): Promise<About> {
  const file = await table.placeIn(session);
  const [found] = await session.all<{ text: string }>(
    `SELECT decode(value) AS text FROM parquet_kv_metadata(${file}) WHERE key = 'tunery'`,
  );
  const about = parsed(found?.text);
  if (
    (aboutSchema.pick({ format: true, version: true }).safeParse(about).data?.version ?? 0) >
    VERSION
  ) {
    throw new InputError('These counts were written by a newer Tunery. Upgrade to read them.');
  }
  const { data } = aboutSchema.safeParse(about);
  if (!data) {
    throw new InputError(
      'That is not a file of weekly counts. Make one with `analyze affinity --counts`.',
    );
  }
  await session.run(`CREATE VIEW stored AS FROM read_parquet(${file})`);
  return data;
}

/** Adds earlier weeks to `counts`, drops the oldest, and gives what is left in the stored form. */
export async function keepCounts(
  sales: Sales,
  settings: CountSettings,
  { nodes, keepWeeks, earlier }: { nodes: string; keepWeeks: number; earlier?: ResultTable },
): Promise<ResultTable> {
  const { session } = sales;
  const placed = await session.all<{ name: string; place: string }>(
    `SELECT ${await sales.text('item')} AS name, min(${nodes})::VARCHAR AS place FROM sales
     WHERE ${settings.nodeLevels.some((level) => level !== 'item')} GROUP BY item`,
  );
  let hierarchy = new Map(placed.map(({ name, place }) => [name, place]));
  if (earlier) {
    const before = await openCounts(session, earlier);
    const now = JSON.parse(JSON.stringify(settings)) as CountSettings;
    const other = Object.keys({ ...now, ...before.settings }).find(
      (key) => !isDeepStrictEqual(now[key], before.settings[key]),
    );
    if (other) {
      throw new InputError(
        `The earlier counts differ in "${other}", so they do not add up. Name another --counts file.`,
      );
    }
    const older = 'stored WHERE week NOT IN (SELECT week FROM counts)';
    const [moved] =
      before.hierarchy.find(([item, place]) => (hierarchy.get(item) ?? place) !== place) ?? [];
    if (moved === undefined) {
      await session.run(`INSERT INTO counts FROM ${older}`);
      hierarchy = new Map([...before.hierarchy, ...hierarchy]);
    } else {
      const { n } = await one<{ n: number }>(
        session,
        `SELECT count(DISTINCT week) AS n FROM ${older}`,
      );
      sales.notes.push(
        `The hierarchy has changed, as for "${moved}". The weeks in this data were counted again, ` +
          `and ${counted(n, 'other week')} dropped.`,
      );
    }
  }
  await session.run(
    `DELETE FROM counts WHERE week <= (SELECT max(week) FROM counts) - ${7 * keepWeeks}`,
  );
  const about = { format: FORMAT, version: VERSION, settings, hierarchy: [...hierarchy].sort() };
  return ResultTable.of(
    session,
    'FROM counts ORDER BY week, level, "group", store, members',
    about,
  );
}
