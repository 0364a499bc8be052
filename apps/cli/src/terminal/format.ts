import type { Goal } from '@tunery/contracts';

/** Users' text must not be able to drive the terminal. */
export function printable(text: string, keepLines = false): string {
  return text.replace(/\p{Cc}/gu, (control) => (keepLines && control === '\n' ? control : ' '));
}

export function counted(count: number, noun: string): string {
  // Not `toLocaleString`, whose first call takes as long as reading a small file.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}

/** What one scored case is under a goal. */
export const caseOf = (goal: Goal = 'new'): string =>
  ({ new: 'user', any: 'user', next: 'event', cart: 'basket' })[goal];

export function short(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value !== 'number' || Number.isInteger(value)) return String(value);
  return String(Number(value.toPrecision(4)));
}

export const score = (value: number | undefined): string => value?.toFixed(4) ?? '';

export function settings(params: object): string {
  return Object.entries(params)
    .map(([name, value]) => `${name}=${short(value) || value}`)
    .join(' ');
}

export function clock(seconds: number): string {
  if (seconds < 10) return `${seconds.toFixed(1)}s`;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m${whole % 60}s`;
  return `${Math.floor(whole / 3600)}h${Math.floor((whole % 3600) / 60)}m`;
}

export const moment = (ms: number): string =>
  new Date(ms).toISOString().slice(0, 16).replace('T', ' ');

/** Aligned columns; one that holds only figures is set to the right. */
export function table(header: string[], rows: unknown[][]): string {
  const body = rows.map((row) => row.map((cell) => printable(short(cell))));
  const columns = header.map((title, i) => ({
    width: body.reduce((widest, row) => Math.max(widest, row[i]?.length ?? 0), title.length),
    figures: body.every((row) => /^(~?-?[\d.,]+[a-z%\d-]*)?$/.test(row[i] ?? '')),
  }));
  const line = (row: string[]): string =>
    columns
      .map(({ width, figures }, i) =>
        figures ? (row[i] ?? '').padStart(width) : (row[i] ?? '').padEnd(width),
      )
      .join('  ')
      .trimEnd();
  return [header, ...body].map(line).join('\n');
}

/** What a miner reports beside its metrics. Nothing for other algorithms. */
export function ruleFigures(figures: Record<string, number> = {}): string[] {
  const { rules, basketCoverage = 0 } = figures;
  if (rules === undefined) return [];
  const lines = [
    `${counted(Math.round(rules), 'rule')}, with a suggestion in ${short(100 * basketCoverage)}% of the cases.`,
  ];
  for (const measure of ['Confidence', 'Lift']) {
    const [before, after] = [figures[`train${measure}`], figures[`heldOut${measure}`]];
    if (after)
      lines.push(
        `${measure} where they match: ${short(before)} in training, ${short(after)} held out.`,
      );
  }
  return lines;
}
