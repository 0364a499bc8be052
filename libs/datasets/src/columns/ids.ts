import { InputError } from '@tunery/contracts';
import type { TableColumn } from '../table.ts';

/** The column as text. Native code trims and normalises it later, once per distinct ID. */
function asText({ name, sql, type }: TableColumn): string {
  if (/^(STRUCT|MAP|UNION)|\]$/.test(type)) {
    throw new InputError(`The column "${name}" holds lists or records, which cannot be an ID.`);
  }
  if (type !== 'DOUBLE' && type !== 'FLOAT') return `${sql}::VARCHAR`;
  return `CASE WHEN ${sql} = trunc(${sql}) AND abs(${sql}) < 1e30 THEN ${sql}::HUGEINT::VARCHAR
    WHEN NOT isnan(${sql}) THEN ${sql}::VARCHAR END`;
}

/** The column as an ID, cleaned in SQL: for `where`, and for the parts of a longer key. */
export function cleanIdSql(column: TableColumn): string {
  const text = `nullif(nfc_normalize(trim(${asText(column)}, e' \\t\\r\\n\u00a0')), '')`;
  const whole = column.sample.every((cell) => /^-?\d+(\.0)?$/.test(cell));
  return whole ? `regexp_replace(${text}, '^(-?\\d+)\\.0$', '\\1')` : text;
}

/** An ID of one or more columns. The parts of a longer key are joined by `|`. */
export function idSql(columns: TableColumn[]): { sql: string; kind: 'text' | 'integer' } {
  const [only] = columns;
  if (only && columns.length === 1) {
    return /^(U?(TINY|SMALL)INT|U?INTEGER|BIGINT)$/.test(only.type)
      ? { sql: `${only.sql}::BIGINT`, kind: 'integer' }
      : { sql: asText(only), kind: 'text' };
  }
  const escaped = (column: TableColumn): string =>
    `replace(replace(${cleanIdSql(column)}, '\\', '\\\\'), '|', '\\|')`;
  return { sql: columns.map(escaped).join(" || '|' || "), kind: 'text' };
}
