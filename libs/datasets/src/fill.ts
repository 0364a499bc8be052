// Streams the planned query into a native table.
import { type EventTable, TableBuilder, textSpans } from '@tunery/native';
import { PLACEHOLDERS, reportOn } from './account.ts';
import { type Kinds, readKinds } from './columns/kinds.ts';
import type { Reading } from './columns/numbers.ts';
import { type Plan, REASONS } from './columns/plan.ts';
import { Dataset } from './dataset.ts';
import { nativeCall, nativeSync } from './native-call.ts';
import { duckdb } from './session.ts';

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

async function fill(
  { session, table, options }: Reading,
  plan: Plan,
): Promise<[EventTable, Kinds | undefined]> {
  const api = duckdb();
  const settings = JSON.stringify({
    fields: plan.fields,
    reasons: REASONS,
    repeats: options.repeats ?? 'keep',
    bareTimes: plan.timeFormat === undefined,
    emptyBaskets: table.emptyBaskets ?? false,
    rated: plan.amounts.measure === 'rating',
    net: plan.net,
    profit: plan.amounts.profit,
    placeholders: PLACEHOLDERS,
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
  const { event } = plan.columns;
  const kinds =
    event === undefined
      ? undefined
      : readKinds(JSON.parse(builder.kinds()) as [string, number][], event, options);
  return [await nativeCall(session.call, (job) => builder.finish(job, kinds?.signals)), kinds];
}

export async function buildDataset(reading: Reading, plan: Plan): Promise<Dataset> {
  const [table, kinds] = await fill(reading, plan);
  return new Dataset(table, await reportOn(reading, plan, table, kinds));
}
