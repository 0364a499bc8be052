// Streams the planned query into a native table, and reports what became of the rows.
import { InputError } from '@tunery/contracts';
import { type EventTable, TableBuilder, textSpans } from '@tunery/native';
import type { Reading } from './columns/numbers.ts';
import { FILTERED, type Plan, REASONS } from './columns/plan.ts';
import { Dataset } from './dataset.ts';
import { nativeCall, nativeSync } from './native-call.ts';
import { describeReading, type ReadReport } from './report.ts';
import { duckdb } from './session.ts';

/** The native builder's account of the rows. */
interface Account {
  skipped: { reason: string; count: number; rows: number[] }[];
  returns: number;
  repeats: number;
  blanks: [string, number][];
  timeUnit: string | null;
  timeRange: [number, number] | null;
  nullWords: [string, string][];
  rounded: [string, string][];
}

const PROGRESS_CHUNKS = 256;

/** Long texts lie outside their vector. The addon follows no pointer, so DuckDB hands them over. */
function textPusher(
  builder: TableBuilder,
): (field: number, data: Uint8Array, validity: Uint8Array) => void {
  let bytes = Buffer.alloc(0);
  return (field, data, validity) => {
    const spans = textSpans(data, validity);
    for (let at = 0, filled = 0; spans && at < spans.length; at += 16) {
      const length = spans.readUInt32LE(at + 8);
      if (filled + length > bytes.length) bytes = Buffer.concat([bytes], 2 * (filled + length));
      bytes.set(
        duckdb().get_data_from_pointer(spans.buffer as ArrayBuffer, spans.byteOffset + at, length),
        filled,
      );
      filled += length;
    }
    builder.pushTexts(field, data, validity, spans, spans && bytes);
  };
}

async function fill({ session, table, options }: Reading, plan: Plan): Promise<EventTable> {
  const api = duckdb();
  const settings = JSON.stringify({
    fields: plan.fields,
    reasons: REASONS,
    repeats: options.repeats ?? 'keep',
    bareTimes: plan.timeFormat === undefined,
    emptyBaskets: table.emptyBaskets ?? false,
  });
  const builder = nativeSync(() => new TableBuilder(settings));
  const pushTexts = textPusher(builder);
  const { onProgress } = session.call;
  let chunks = 0;
  await session.stream(plan.sql, (chunk, rows) => {
    const statuses = api.data_chunk_get_vector(chunk, plan.fields.length);
    builder.startChunk(api.vector_get_data(statuses, rows));
    plan.fields.forEach(({ kind }, at) => {
      const vector = api.data_chunk_get_vector(chunk, at);
      const data = api.vector_get_data(vector, rows * (kind === 'text' ? 16 : 8));
      const validity = api.vector_get_validity(vector, Math.ceil(rows / 64) * 8);
      if (kind === 'text') pushTexts(at, data, validity);
      else if (kind === 'integer') builder.pushIntegers(at, data, validity);
      else builder.pushNumbers(at, data, validity);
    });
    if (onProgress && ++chunks % PROGRESS_CHUNKS === 0) {
      onProgress({ stage: 'read', done: Math.max(0, session.percentage()), total: 100 });
    }
  });
  if (chunks >= PROGRESS_CHUNKS) onProgress?.({ stage: 'read', done: 100, total: 100 });
  return nativeCall(session.call, (job) => builder.finish(job));
}

async function reportOn(reading: Reading, plan: Plan, built: EventTable): Promise<ReadReport> {
  const account = JSON.parse(built.description) as Account;
  const parsed = account.skipped.reduce((sum, { count }) => sum + count, built.shape().rows);
  const { table } = reading;
  const report: ReadReport = {
    source: table.name,
    ...table.facts,
    columns: plan.columns,
    skipped: {},
    skippedLines: {},
    filtered: account.skipped.find(({ reason }) => reason === FILTERED)?.count ?? 0,
    returns: account.returns,
    repeats: account.repeats,
    blanks: Object.fromEntries(account.blanks),
    notes: [
      ...table.facts.notes,
      ...new Set(reading.notes),
      ...account.nullWords.map(
        ([role, word]) => `"${word}" among numeric ${role} IDs was read as an empty cell.`,
      ),
      ...account.rounded.map(
        ([role, id]) =>
          `The ${role} "${id}" looks rounded by a spreadsheet, so different IDs may have merged. ` +
          'Export the column as text.',
      ),
    ],
  };
  const malformed = await table.malformed?.();
  if (malformed?.count) {
    if (malformed.count > parsed) {
      throw new InputError(
        `Most lines of ${table.name} do not fit its columns, such as line ${malformed.lines[0]}. ` +
          'Check --separator, --quote and --format.',
      );
    }
    report.skipped.malformed = malformed.count;
    report.skippedLines.malformed = malformed.lines;
  }
  const skipped = account.skipped.filter(({ reason }) => reason !== FILTERED);
  const rows = skipped.flatMap((reason) => reason.rows);
  const lines = rows.length > 0 ? await table.locate(rows) : [];
  for (const { reason, count, rows: first } of skipped) {
    report.skipped[reason] = count;
    report.skippedLines[reason] = [...new Set(lines.splice(0, first.length))];
  }
  if (account.timeRange) {
    const [from, to] = account.timeRange;
    report.time = { format: plan.timeFormat ?? account.timeUnit ?? 'order', from, to };
  }
  return report;
}

export async function buildDataset(reading: Reading, plan: Plan): Promise<Dataset> {
  const table = await fill(reading, plan);
  const report = await reportOn(reading, plan, table);
  const dataset = new Dataset(table, report);
  if (dataset.rows > 0) return dataset;
  throw new InputError(
    [`No rows of ${reading.table.name} are left.`, ...describeReading(report)].join(' '),
  );
}
