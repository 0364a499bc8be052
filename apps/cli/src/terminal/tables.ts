import type { ResultTable } from '@tunery/datasets';
import type { Context } from '../context.ts';
import { short, table } from './format.ts';

const WIDEST = 40;

function cellOf(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  // Money keeps its pence, where four figures would not.
  if (typeof value === 'number' && Math.abs(value) >= 10) return String(+value.toFixed(2));
  const text = Array.isArray(value) ? value.map(cellOf).join(', ') : short(value);
  return text.length > WIDEST ? `${text.slice(0, WIDEST - 1)}…` : text;
}

/** The first rows, in these columns where it has them. An item is shown by its label, if it has one. */
export async function tableText(
  context: Context,
  rows: ResultTable,
  limit: number,
  shown = rows.columns,
): Promise<string[]> {
  if (limit === 0 || rows.count === 0) return [];
  const names = shown.filter((name) => rows.columns.includes(name));
  const labelled = (row: Record<string, unknown>, name: string): unknown =>
    shown === rows.columns
      ? row[name]
      : (row[`${name}Label`] ??
        row[`${name}Labels`] ??
        row[name] ??
        (name === 'store' ? '(all)' : ''));
  const first = await rows.toArray(limit, context.call);
  return [
    table(
      names,
      first.map((row) => names.map((name) => cellOf(labelled(row, name)))),
    ),
    '',
  ];
}
