// Layouts with a basket, list or sequence on each line, as SQL that gives a row per item.
import { nameRank } from '../columns/names.ts';
import { explodedLocator, splitCells } from '../layouts.ts';
import { literal, type Session } from '../session.ts';
import { type Table, type TableColumn, textColumn } from '../table.ts';
import type { Sniffed } from './sniff.ts';

const integer = (name: string): TableColumn => ({ name, sql: name, type: 'BIGINT', sample: [] });
const words = (text: string): string => splitCells(text, ' ', '');

/** `lines` is a relation of whole lines, in `c0`. */
export function lineTable(
  session: Session,
  name: string,
  lines: string,
  { format, dialect, header, skip }: Sniffed,
): Omit<Table, 'facts'> {
  const numbered = `SELECT row_number() OVER () AS row, trim(c0) AS text FROM (${lines})`;
  const item = textColumn('item', 'item');
  const table = (sql: string, roles: Table['roles'] & object): Omit<Table, 'facts'> => ({
    name,
    sql,
    columns: Object.values(roles),
    roles,
    locate: explodedLocator(session, sql, async (rows) => rows.map((row) => row + 1 + skip)),
  });
  /** Baskets are numbered without gaps, so that empty lines do not change their IDs. */
  const counted = (relation: string): string =>
    `SELECT *, row_number() OVER () AS ordinal FROM (${relation})`;
  const spmfLines = `SELECT * FROM (${numbered}) WHERE regexp_matches(text, '^[^#%@]')`;
  const malformedIf = (relation: string, broken: string): Pick<Table, 'malformed'> => ({
    async malformed() {
      const [found] = await session.all<{ count: number; lines: number[] | null }>(
        `SELECT count(*) AS count, min(row + ${skip}, 5) AS lines FROM (${relation})
         WHERE ${broken}`,
      );
      return { count: found?.count ?? 0, lines: found?.lines ?? [] };
    },
  });

  if (format === 'spmf-utility') {
    const parts = `SELECT row, len(string_split(text, ':')) AS parts,
      ${words("split_part(text, ':', 1)")} AS items,
      list_transform(${words("split_part(text, ':', 3)")}, lambda u: TRY_CAST(u AS DOUBLE)) AS gains
      FROM (${spmfLines})`;
    const broken = 'parts <> 3 OR len(items) <> len(gains) OR len(items) <> list_count(gains)';
    const sql = `SELECT row, ordinal AS basket, unnest(items) AS item, unnest(gains) AS utility
      FROM (${counted(`SELECT * FROM (${parts}) WHERE NOT (${broken})`)})`;
    const utility = { ...integer('utility'), type: 'DOUBLE' };
    return {
      ...table(sql, { basket: integer('basket'), item, utility }),
      ...malformedIf(parts, broken),
    };
  }

  if (format === 'spmf-sequences') {
    const broken = "NOT regexp_matches(text, '(^|\\s)-2$')";
    const tokens = `list_filter(${words('text')}, lambda t: t <> '-2' AND t NOT LIKE '<%>')`;
    const events = `SELECT row, ordinal, string_split(' ' || array_to_string(${tokens}, '  ') || ' ',
      ' -1 ') AS events FROM (${counted(`${spmfLines} AND NOT ${broken}`)})`;
    const sql = `SELECT row, ordinal AS owner, step, unnest(${words('event')}) AS item FROM (
      SELECT row, ordinal, unnest(events) AS event, generate_subscripts(events, 1) AS step
      FROM (${events}))`;
    const user = { ...integer('sequence'), sql: 'owner' };
    const time = { ...integer('position'), sql: 'step' };
    return { ...table(sql, { user, item, time }), ...malformedIf(spmfLines, broken) };
  }

  const cells = splitCells('text', dialect.separator, dialect.quote);
  const filled = `SELECT * FROM (SELECT row, ${cells} AS cells FROM (${numbered}))
    WHERE len(cells) > 0`;
  if (format === 'baskets') {
    const sql = `SELECT row, ordinal AS basket, unnest(cells) AS item FROM (${counted(filled)})`;
    return table(sql, { basket: integer('basket'), item });
  }
  // A line that starts with the separator has no user; its first item must not become one.
  const ownerless =
    dialect.separator === ' ' ? 'false' : `starts_with(raw, ${literal(dialect.separator)})`;
  const lists = `SELECT row, CASE WHEN NOT ${ownerless} THEN cells[1] END AS owner,
      CASE WHEN ${ownerless} THEN cells WHEN len(cells) = 1 THEN [NULL] ELSE cells[2:] END AS items
    FROM (SELECT row, text AS raw, ${cells} AS cells FROM (${numbered})) WHERE len(cells) > 0`;
  const sql = `SELECT row, owner, unnest(items) AS item, generate_subscripts(items, 1) AS step
    FROM (${lists})`;
  const key = header?.[0] ?? 'user';
  if (nameRank('user', key) < 0) return table(sql, { basket: textColumn(key, 'owner'), item });
  const time = { ...integer('position'), sql: 'step' };
  return table(sql, { user: textColumn(key, 'owner'), item, time });
}
