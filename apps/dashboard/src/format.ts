export function show(value: unknown): string {
  if (value === null || value === undefined) return '–';
  if (typeof value !== 'number')
    return typeof value === 'object' ? JSON.stringify(value) : String(value);
  if (!Number.isFinite(value)) return String(value).replace('Infinity', '∞');
  if (Number.isInteger(value) && Math.abs(value) < 1e15) return value.toLocaleString('en');
  const size = Math.abs(value);
  if (size < 1e-3 || size >= 1e9) return value.toExponential(2);
  return size < 1 ? value.toFixed(4) : (+value.toPrecision(4)).toLocaleString('en');
}

const DATE = new Intl.DateTimeFormat('en', {
  dateStyle: 'medium',
  timeStyle: 'short',
  hourCycle: 'h23',
});

export function when(time: number | string | null | undefined): string {
  const date = new Date(Number(time));
  return time && !Number.isNaN(+date) ? DATE.format(date) : '–';
}

export function duration(seconds: number): string {
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 3600 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function settingText(params: object): string {
  return Object.entries(params)
    .map(([name, value]) => `${name}=${show(value ?? 'none')}`)
    .join('  ');
}

/** Quoted, and guarded so that a spreadsheet never takes text for a formula. */
export function csvCell(value: unknown): string {
  const text = String(value ?? '');
  const guarded = /^\s*[=+\-@]/.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text;
  return /[",\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

export function downloadCsv(name: string, rows: unknown[][]): void {
  const lines = rows.map((row) => `${row.map(csvCell).join(',')}\r\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
