import { readFile, stat } from 'node:fs/promises';
import { type CallOptions, InputError } from '@tunery/contracts';
import {
  type Dataset,
  type DataSource,
  describeReading,
  fileError,
  ResultTable,
  Session,
  summarizeReading,
  tableKind,
} from '@tunery/datasets';
import type { z } from 'zod';
import { checkOptions, getReport, type ReportKind, type REPORTS } from './catalogue.ts';
import { prepareReport, type SourceOptions } from './prepare.ts';
import type { Tables } from './report.ts';
import { ROLLUP_OPTIONS, sumWeeks } from './rollup.ts';
import { Sales } from './sales.ts';

/** A report's tables. `count`, `toArray` and `save` are those of `tables.results`. */
export interface Report extends Pick<ResultTable, 'count' | 'toArray' | 'save'> {
  tables: Tables;
  /** What was left out, cut or assumed, a sentence each. */
  notes: string[];
  /** What was understood of the source, in one line, if this call read it. */
  reading?: string;
}

type OwnOptions = {
  [Kind in ReportKind]: Omit<z.input<z.ZodObject<(typeof REPORTS)[Kind]['options']>>, 'calendar'>;
} & {
  affinity: {
    /** A `.parquet` file of weekly counts, to make or to add to. It implies `weekly`. */
    counts?: string;
  };
};
export type AnalyzeOptions<Kind extends ReportKind = ReportKind> = SourceOptions & OwnOptions[Kind];

function reportOf(tables: Tables, notes: string[]): Report {
  const { results } = tables;
  const [toArray, save] = [results.toArray.bind(results), results.save.bind(results)];
  return { count: results.count, tables, notes, toArray, save };
}

/** Computes a report on what `prepareReport` gave. `earlier` is an affinity run's `counts`. */
export function computeReport(
  dataset: Dataset,
  kind: string,
  given: object,
  { earlier, ...call }: CallOptions & { earlier?: ResultTable },
): Promise<Report> {
  const report = getReport(kind);
  const options = checkOptions(kind, report.options, given);
  return Session.use(call, async (session) => {
    const sales = await Sales.open(session, dataset);
    return reportOf(await report.run(sales, options, earlier), [...new Set(sales.notes)]);
  });
}

async function readCounts(path: string): Promise<ResultTable> {
  const bytes = await readFile(path).catch((error) =>
    Promise.reject(fileError(error, 'read', path)),
  );
  return ResultTable.fromParquet(bytes, path);
}

/** Computes a retail report in this process. */
export async function analyze<Kind extends ReportKind>(
  source: DataSource | Dataset,
  kind: Kind,
  options?: AnalyzeOptions<Kind> & CallOptions,
): Promise<Report> {
  const { counts, ...given }: SourceOptions & CallOptions & { counts?: string } = options ?? {};
  if (counts !== undefined) {
    if (kind !== 'affinity') throw new InputError(`--counts does not apply to ${kind}.`);
    if (tableKind(counts) !== '.parquet') throw new InputError('--counts takes a .parquet file.');
    Object.assign(given, { weekly: true });
  }
  const earlier =
    counts && (await stat(counts).catch(() => undefined)) ? await readCounts(counts) : undefined;
  const { signal, onProgress, threads } = given;
  const { dataset, options: own, notes } = await prepareReport(source, kind, given);
  const report = await computeReport(dataset, kind, own, { earlier, signal, onProgress, threads });
  if (counts) await report.tables.counts!.save(counts);
  const reading = dataset === source ? [] : describeReading(dataset.report);
  return {
    ...report,
    reading: dataset === source ? undefined : summarizeReading(dataset.report),
    notes: [...reading, ...notes, ...report.notes],
  };
}

/** The rules of a range of weeks, from the `counts` of weekly affinity reports. It mines nothing. */
export async function rollUp(
  counts: string | ResultTable,
  {
    signal,
    onProgress,
    threads,
    device: _device,
    ...given
  }: z.input<z.ZodObject<typeof ROLLUP_OPTIONS>> & CallOptions = {},
): Promise<Report> {
  const options = checkOptions('rollup', ROLLUP_OPTIONS, given);
  const table = typeof counts === 'string' ? await readCounts(counts) : counts;
  const { tables, notes } = await sumWeeks(table, options, { signal, onProgress, threads });
  return reportOf(tables, notes);
}
