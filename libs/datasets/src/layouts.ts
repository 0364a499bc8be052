// Tables with several items on a row (one-hot, or a list column), as SQL with a row per item.
import { InputError } from '@tunery/contracts';
import { FALSE_WORDS, isFlag, NULL_WORDS, share, TRUE_WORDS } from './columns/cells.ts';
import { isRoleName, isRowNumberName, LIST_NAMES, nameRank, plainName } from './columns/names.ts';
import { chosenColumns, findRoles } from './columns/roles.ts';
import { refusal } from './errors.ts';
import { type ReadOptions, ROLES } from './options.ts';
import { literal, type Session } from './session.ts';
import { SAMPLE_WIDTH, type Table, type TableColumn, textColumn } from './table.ts';
import { escapeRegExp } from './text/records.ts';

/** SQL for the list of cells in `text` that are not empty. */
export function splitCells(text: string, separator: string, quote: string): string {
  const spaced = separator === ' ';
  const plain = `string_split(${spaced ? `replace(${text}, e'\\t', ' ')` : text}, ${literal(separator)})`;
  const filled = (list: string): string =>
    `list_filter(${list}, lambda cell: ${spaced ? 'cell' : 'trim(cell)'} <> '')`;
  if (!quote) return filled(plain);
  const [q, s] = [literal(quote), spaced ? '\\s' : escapeRegExp(separator)];
  const field = literal(`( *${quote}(?:[^${quote}]|${quote}${quote})*${quote} *?|.*?)(?:${s}|$)`);
  const unquoted = `list_transform(regexp_extract_all(${text}, ${field}, 1), lambda cell:
    CASE WHEN trim(cell) LIKE ${q} || '%' || ${q}
    THEN replace(trim(cell)[2:-2], ${q} || ${q}, ${q}) ELSE cell END)`;
  return filled(`CASE WHEN contains(${text}, ${q}) THEN ${unquoted} ELSE ${plain} END`);
}

/** Locates rows of `sql` through its `row` column, which counts the rows it came from. */
export function explodedLocator(
  session: Session,
  sql: string,
  locate: Table['locate'],
): Table['locate'] {
  return async (rows) => {
    const found = await session.all<{ nth: number; row: number }>(
      `SELECT * FROM (SELECT row_number() OVER () - 1 AS nth, row - 1 AS row FROM (${sql})
       LIMIT ${Math.max(...rows) + 1}) WHERE nth IN (${rows.join(', ')})`,
    );
    return locate(rows.map((wanted) => found.find(({ nth }) => nth === wanted)?.row ?? 0));
  };
}

/** `table` with a row per element of `items`. With no other key, each old row is a basket. */
function explode(
  session: Session,
  table: Table,
  options: ReadOptions,
  { items, from, name }: { items: string; from: TableColumn[]; name: string },
): Table {
  const others = table.columns.filter((column) => !from.includes(column));
  const kept = others.map((column) => `${column.sql}, `).join('');
  const sql = `SELECT ${kept}row, unnest(CASE WHEN len(items) > 0 THEN items ELSE [NULL] END) AS item
    FROM (SELECT ${kept}row_number() OVER () AS row, ${items} AS items FROM (${table.sql}))`;
  const item = textColumn(name, 'item');
  const row = { name: 'row', sql: 'row', type: 'BIGINT', sample: [] };
  const keyed = others.some((column) => nameRank('basket', column.name) >= 0);
  return {
    ...table,
    sql,
    columns: table.columns.map((column) => (from.includes(column) ? item : column)),
    roles: keyed || options.basket !== undefined ? { item } : { item, basket: row },
    emptyBaskets: true,
    locate: explodedLocator(session, sql, table.locate),
  };
}

const list = (words: string[]): string => `[${words.map(literal).join(', ')}]`;

function oneHot(session: Session, table: Table, options: ReadOptions, from: TableColumn[]): Table {
  const cells = `[${from.map(({ sql }) => `${sql}::VARCHAR`).join(', ')}]`;
  const names = list(from.map(({ name }) => name));
  const wrong = refusal(
    `${table.name} was read as one-hot, but has the cell "`,
    'cell',
    '". Use 0 and 1, or true and false; or choose another --format.',
  );
  const present = `list_transform(${cells}, lambda cell: CASE
    WHEN cell IS NULL OR cell = '0' THEN false WHEN cell = '1' THEN true
    WHEN list_contains(${list([...FALSE_WORDS, ...NULL_WORDS])}, lower(trim(cell))) THEN false
    WHEN list_contains(${list(TRUE_WORDS)}, lower(trim(cell))) OR TRY_CAST(cell AS DOUBLE) > 0
    THEN true ELSE ${wrong} END)`;
  // In a text file an empty cell means absent; elsewhere it is a null.
  const blank = table.facts.separator === undefined;
  const doubtful = `list_where(${list(from.map(({ name }) => `\x01${name}`))}, list_transform(${cells},
    lambda cell: coalesce(lower(trim(cell)) IN ${list(NULL_WORDS)}, ${blank})))`;
  const keep = options.unknownCells === 'keep';
  const items = `list_where(${names}, ${present})${keep ? ` || ${doubtful}` : ''}`;
  const exploded = explode(session, table, options, { items, from, name: 'item' });
  const facts = { ...table.facts, format: 'one-hot' as const };
  if (!keep) return { ...exploded, facts };
  const sql = `SELECT * REPLACE (ltrim(item, chr(1)) AS item),
    CASE WHEN starts_with(item, chr(1)) THEN 'yes' END AS unknown FROM (${exploded.sql})`;
  return { ...exploded, sql, facts, unknown: textColumn('unknown', 'unknown') };
}

/** The item columns, if the table is one-hot. */
function flagColumns(table: Table, options: ReadOptions): TableColumn[] | undefined {
  const forced = options.format === 'one-hot';
  if (!forced && (options.format || options.item !== undefined || !table.facts.header)) return;
  const chosen = ROLES.flatMap((role) => chosenColumns(table, role, options[role]));
  const flags = (column: TableColumn): boolean => column.sample.every(isFlag);
  const isKey = (column: TableColumn, at: number): boolean =>
    chosen.includes(column) ||
    column.name === '' ||
    (at === 0 && isRowNumberName(column.name) && column.name.length > 1) ||
    (['user', 'basket'] as const).some(
      (role) => /id$/i.test(column.name) && nameRank(role, column.name) >= 0,
    ) ||
    (!flags(column) &&
      (isRoleName(column.name) || isRowNumberName(column.name) || (at === 0 && !forced)));
  const items = table.columns.filter((column, at) => !isKey(column, at));
  if (forced && items.length === 0) throw new InputError(`${table.name} has no item columns.`);
  if (forced) return items;
  const hasItem = table.columns.some((c) => nameRank('item', c.name) >= 0 && !flags(c));
  const named = items.every(({ name }) => isRoleName(name));
  return !hasItem && !named && items.length > 1 && items.every(flags) ? items : undefined;
}

/** SQL for the items in each cell, if the column holds lists. */
export function listOf({ name, sql, type, sample }: TableColumn): string | undefined {
  if (/\[\d*\]$/.test(type)) {
    if (/^(STRUCT|MAP)|\]\[\d*\]$/.test(type)) {
      throw new InputError(`The column "${name}" holds nested records. Give it a list of IDs.`);
    }
    return `${sql}::VARCHAR[]`;
  }
  if (type !== 'VARCHAR') return undefined;
  if (
    share(
      sample,
      (cell) =>
        /^\[.*\]$|^\{[^:]*\}$/s.test(cell) || (cell.length >= SAMPLE_WIDTH && cell[0] === '['),
    ) > 0.9
  ) {
    // JSON, Python or PostgreSQL spelling.
    const wrong = refusal(`The column "${name}" holds lists, but "`, sql, '" is not one.');
    const bracketed = `regexp_replace(trim(${sql}), '^\\{(.*)\\}$', '[\\1]')`;
    return `CASE WHEN json_valid(${sql}) THEN json_extract_string(${sql}, '$[*]')
      WHEN trim(${sql}) <> '' THEN coalesce(TRY_CAST(${bracketed} AS VARCHAR[]), ${wrong}) END`;
  }
  if (!LIST_NAMES.includes(plainName(name))) return undefined;
  const within = (mark: string): number => share(sample, (cell) => cell.includes(mark));
  const numbers = sample.every((cell) => /^[\d ]+$/.test(cell));
  const marks = ['|', ';', ',', ...(numbers ? [' '] : [])];
  const [separator = ','] = marks.sort((a, b) => within(b) - within(a));
  return within(separator) > 0.1 ? splitCells(sql, separator, '"') : undefined;
}

/** Gives any table a row per event. */
export function toLong(session: Session, table: Table, options: ReadOptions): Table {
  if (table.roles) return table;
  const flags = flagColumns(table, options);
  if (flags) return oneHot(session, table, options, flags);
  const lists = table.columns.filter(({ type }) => type.endsWith(']'));
  const named = findRoles(table, options).item;
  const [column, another] = named ?? lists;
  const items = column && !another ? listOf(column) : undefined;
  if (column && items) {
    const exploded = explode(session, table, options, { items, from: [column], name: column.name });
    return { ...exploded, facts: { ...table.facts, format: 'baskets' } };
  }
  if (options.format && options.format !== 'long') {
    throw new InputError(
      `--format ${options.format} needs a text file or a list column, and ${table.name} is neither.`,
    );
  }
  return { ...table, facts: { ...table.facts, format: 'long' } };
}
