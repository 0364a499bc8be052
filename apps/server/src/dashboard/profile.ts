import type { DatasetProfile } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';

const SAMPLE_ROWS = 8;
const TIME_BINS = 60;

interface Coded {
  codes: Uint32Array;
  names: string[];
}

function tally({ codes, names }: Coded): Uint32Array {
  const counts = new Uint32Array(names.length);
  // A missing cell's code lies past the end.
  for (const code of codes) if (code < counts.length) counts[code]!++;
  return counts;
}

function byRank(counts: Uint32Array): [number, number][] {
  const sorted = counts.toSorted().reverse();
  const points: [number, number][] = [];
  for (let rank = 1; rank < sorted.length; rank = Math.ceil(rank * 1.04))
    points.push([rank, sorted[rank - 1]!]);
  return sorted.length > 0 ? [...points, [sorted.length, sorted.at(-1)!]] : [];
}

function overTime(times: Float64Array | undefined, { report }: Dataset): [number, number][] {
  if (!times || !report.time || report.time.format === 'order') return [];
  const { from, to } = report.time;
  const width = (to - from) / TIME_BINS || 1;
  const counts = new Uint32Array(TIME_BINS);
  for (const time of times)
    if (time >= from) counts[Math.min(TIME_BINS - 1, Math.floor((time - from) / width))]!++;
  return [...counts].map((rows, bin) => [Math.round((from + (bin + 0.5) * width) * 1000), rows]);
}

export async function profileOf(dataset: Dataset): Promise<DatasetProfile> {
  const { describeReading, summarizeReading } = await import('@tunery/datasets');
  const { rows, users, items, report, table } = dataset;
  const { item, user, basket, time, value } = table.columns();
  const labels = table.itemLabels();
  const counts = tally(item);
  const owner = user ?? basket;
  const dates = overTime(time, dataset);
  const name = (column: Coded, row: number): string | null =>
    column.names[column.codes[row]!] ?? null;
  const when = (seconds: number): string | number | null =>
    dates.length > 0 ? new Date(seconds * 1000).toJSON() : seconds;
  return {
    rows,
    users,
    items,
    columns: report.columns,
    notes: [summarizeReading(report), ...describeReading(report)],
    sample: Array.from({ length: Math.min(rows, SAMPLE_ROWS) }, (_, row) => ({
      ...(user && { user: name(user, row) }),
      ...(basket && { basket: name(basket, row) }),
      item: name(item, row),
      ...(labels && { label: labels[item.codes[row]!] ?? null }),
      ...(time && { time: when(time[row]!) }),
      ...(value && { value: value[row]! }),
    })),
    top: [...counts.keys()]
      .sort((a, b) => counts[b]! - counts[a]!)
      .slice(0, 10)
      .map((code) => ({
        item: item.names[code]!,
        label: labels?.[code] ?? '',
        rows: counts[code]!,
      })),
    popularity: byRank(counts),
    activity: owner ? byRank(tally(owner)) : [],
    overTime: dates,
  };
}
