import type { JobView, ReportResult, ReportRows, ReportView } from '@tunery/contracts';
import type { ResultTable } from '@tunery/datasets';
import { defineTask } from '../platform/helpers/task.ts';
import { readStored, type Stored } from '../platform/storage/read-stored.ts';

const SCOPES = ['level', 'group', 'store', 'period', 'week'];
const MAX_ROWS = 5000;

/** The cell that a row must have, by column; an empty one stands for null. */
export type Cells = Record<string, string>;

async function rows(table: ResultTable, wanted: Cells): Promise<ReportRows> {
  const equals = Object.fromEntries(
    Object.entries(wanted).map(([name, cell]) => [name, cell || null]),
  );
  const found = await table.select({ equals, limit: MAX_ROWS + 1 });
  return { rows: found.slice(0, MAX_ROWS), more: found.length > MAX_ROWS };
}

async function summary(
  table: ResultTable,
  _: Cells,
  { result, runId }: JobView,
): Promise<ReportView> {
  return { ...(result as ReportResult), runId, scopes: await table.distinct(SCOPES, MAX_ROWS) };
}

/** With the report's own thresholds. */
async function rollup(
  counts: ResultTable,
  { from, to, ...wanted }: Cells,
  { options }: JobView,
): Promise<ReportRows> {
  const { rollUp, ROLLUP_OPTIONS } = await import('@tunery/analytics');
  const thresholds = Object.entries(options).filter(([name]) => name in ROLLUP_OPTIONS);
  const { tables } = await rollUp(counts, { ...Object.fromEntries(thresholds), from, to });
  return rows(tables.results, wanted);
}

const VIEWS = { summary, rows, rollup };
export type TableView = keyof typeof VIEWS;

interface Asked extends Stored {
  job: JobView;
  view: TableView;
  wanted: Cells;
}

/** What the pages show of a report's table, as JSON. */
export default defineTask(import.meta.url, async ({ job, view, wanted, ...stored }: Asked) => {
  const { ResultTable } = await import('@tunery/datasets');
  const table = await ResultTable.fromParquet(await readStored(stored), "The report's table");
  return JSON.stringify(await VIEWS[view](table, wanted, job));
});
