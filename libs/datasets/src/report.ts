import type { DatasetOrigin } from '@tunery/contracts';
import type { Format, Role } from './options.ts';

/** How a source was read. Plain JSON: it is stored with the dataset and logged with a run. */
export interface ReadReport {
  source?: string;
  /** `text`, `parquet`, `json`, `xlsx`, `xls`, `ods`, `arrow`, `duckdb`, `postgres` or `memory`. */
  type?: string;
  format?: Format;
  encoding?: string;
  separator?: string;
  header?: boolean;
  sheet?: string;
  columns: Partial<Record<Role, string>>;
  /** Rows left out, by reason. */
  skipped: Record<string, number>;
  /** The first few line numbers (row numbers, where the source has no lines) for each reason. */
  skippedLines: Record<string, number[]>;
  /** Rows that did not meet `where`. */
  filtered?: number;
  /** Kept rows with a negative value. */
  returns?: number;
  /** Kept rows whose item is already in their basket. */
  repeats?: number;
  /** Kept rows with an empty cell, by role. */
  blanks?: Record<string, number>;
  /** `from` and `to` are Unix seconds, unless the format is `order`. */
  time?: { format: string; from: number; to: number };
  /** Of a dataset that a recipe made. */
  origin?: DatasetOrigin;
  /** Guesses and oddities, as sentences. */
  notes: string[];
}

export function emptyReport(): ReadReport {
  return { columns: {}, skipped: {}, skippedLines: {}, notes: [] };
}

export function counted(count: number, noun: string): string {
  // Not `toLocaleString`, whose first call takes as long as reading a small file.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}

/** What the user should hear about a read, a sentence each. A clean file gives none. */
export function describeReading(report: ReadReport): string[] {
  const unit = report.type === 'text' ? 'line' : 'row';
  const lines = Object.entries(report.skipped).map(([reason, count]) => {
    const first = report.skippedLines[reason] ?? [];
    const more = count > first.length ? ', …' : '';
    const where = ` (${unit}${count === 1 ? '' : 's'} ${first.join(', ')}${more})`;
    return `Skipped ${counted(count, 'row')}: ${reason}${first.length > 0 ? where : ''}.`;
  });
  if (report.filtered) lines.push(`--where left out ${counted(report.filtered, 'row')}.`);
  if (report.returns) {
    lines.push(
      `Kept ${counted(report.returns, 'row')} with a negative ${report.columns.value}; ` +
        '--returns drop leaves them out.',
    );
  }
  if (report.repeats) {
    const owner = report.columns.basket === undefined ? 'for a user' : 'in a basket';
    lines.push(
      `Kept ${counted(report.repeats, 'row')} repeating an item ${owner}; ` +
        '--repeats first or last leaves them out.',
    );
  }
  return [...lines, ...report.notes];
}
