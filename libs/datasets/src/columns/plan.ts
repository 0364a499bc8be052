// Decides what each role is read from and how, and writes the one query that reads it.
import { InputError, messageOf } from '@tunery/contracts';
import { flagOf, type Role } from '../options.ts';
import type { ReadReport } from '../report.ts';
import { literal } from '../session.ts';
import type { Roles, TableColumn } from '../table.ts';
import { type Amounts, findAmounts } from './amounts.ts';
import { TOTAL } from './cells.ts';
import { doubts } from './doubts.ts';
import { idSql } from './ids.ts';
import { bareName, isSkuName } from './names.ts';
import { numberSql, type Reading, valueSql } from './numbers.ts';
import { chosenColumns, findRoles, missingRole } from './roles.ts';
import { timeSql } from './times.ts';
import { withCondition } from './where.ts';

export interface Field {
  role: Exclude<Role, 'price' | 'group'> | 'context' | 'revenue';
  name: string;
  needed: boolean;
  guessed?: boolean;
  kind: 'text' | 'integer' | 'number';
  sql: string;
}

export const FILTERED = 'where';
/** Why the query leaves a row out. A row's status is 0, or a position here from 1. */
export const REASONS = ['empty row', 'repeated header', FILTERED, 'return', 'totals row'];

export interface Plan {
  /** Gives the fields in order, then the status. */
  sql: string;
  fields: Field[];
  columns: ReadReport['columns'];
  /** Absent if times are bare numbers. */
  timeFormat?: string;
  roles: Roles;
  amounts: Amounts;
  /** Returns cancel their sales. */
  net: boolean;
  /** It leaves out a role that would tell which sale a return cancels. */
  lacksSales: boolean;
}

/** The roles that a row must have. User and basket stand in for each other. */
function neededRoles({ table, options }: Reading, roles: Roles, amounts: Amounts): Set<Role> {
  const needed = new Set<Role>();
  for (const role of ['item' as const, ...(options.needs ?? [])]) {
    const other = role === 'user' ? 'basket' : role === 'basket' ? 'user' : role;
    const present = roles[role] ? role : other;
    if (!roles[present] && !(role === 'utility' && (amounts.utility ?? amounts.revenue)))
      throw missingRole(table, role);
    needed.add(present);
  }
  for (const role of options.prefers ?? []) if (roles[role]) needed.add(role);
  if (options.returns === 'drop' && !roles.value) throw missingRole(table, 'value');
  if (options.targetEvent !== undefined && !roles.event) throw missingRole(table, 'event');
  return needed;
}

function single(role: Role, columns: TableColumn[]): TableColumn {
  if (columns[0] && columns.length === 1) return columns[0];
  throw new InputError(`${flagOf(role)} takes one column.`);
}

function statusSql({ table, options }: Reading, roles: Roles, fields: Field[]): string {
  const keys = [roles.item, roles.user, roles.basket].flatMap((columns) => columns ?? []);
  const cases = [];
  if (table.facts.separator !== undefined && !table.roles) {
    const cells = new Set(Object.values(roles).flatMap((columns) => columns.map(({ sql }) => sql)));
    cases.push(`WHEN ${[...cells].map((sql) => `${sql} IS NULL`).join(' AND ')} THEN 1`);
    // Files that were joined end to end repeat their header.
    const titles = keys.map(({ sql, name }) => `${sql} = ${literal(name)}`).slice(0, 1);
    if (table.facts.header) cases.push(`WHEN ${titles.join(' AND ')} THEN 2`);
    const [item, ...owners] = keys.map(({ sql }) => sql);
    const ownerless = owners.map((sql) => `${sql} IS NULL`).join(' AND ');
    if (ownerless)
      cases.push(
        `WHEN ${ownerless} AND regexp_matches(${item}, ${literal(TOTAL.source)}, 'i') THEN 5`,
      );
  }
  const value = fields.find(({ role }) => role === 'value');
  if (options.returns === 'drop' && value) cases.push(`WHEN ${value.sql} < 0 THEN 4`);
  return cases.length > 0 ? `CASE ${cases.join(' ')} ELSE 0 END` : '0';
}

/** Shops need not give a product a SKU, and then its name is all that tells it apart. */
function itemSql(
  { options }: Reading,
  { item = [], label: [label] = [] }: Roles,
): Pick<Field, 'sql' | 'kind'> {
  const [own, name] = [idSql(item), bareName(label?.alias ?? label?.name ?? '')];
  const optional =
    options.item === undefined && isSkuName(item[0]?.name ?? '') && /item|product/.test(name);
  if (!optional || !label) return own;
  return {
    sql: `coalesce(nullif(trim((${own.sql})::VARCHAR), ''), (${idSql([label]).sql})::VARCHAR)`,
    kind: 'text',
  };
}

/** The roles that the command has no use for, unless returns must find their sales by them. */
function unread(
  { options }: Reading,
  roles: Roles,
  amounts: Amounts,
  hasReturns: boolean,
): Set<Role | 'revenue'> {
  const ignored = new Set<Role | 'revenue'>(
    options.ignores?.filter(
      (role) => options[role] === undefined && !options.needs?.includes(role),
    ),
  );
  if (options.price !== undefined) ignored.delete('utility');
  if (ignored.has('utility')) ignored.add('revenue');
  // The value says which rows are returns or dislikes; with none, the money does.
  ignored.delete('value');
  if (!roles.value)
    ignored.delete(amounts.revenue ? 'revenue' : amounts.profit ? 'value' : 'utility');
  return hasReturns ? new Set(ignored.has('label') ? ['label'] : []) : ignored;
}

export async function planRead(reading: Reading, hasReturns: boolean): Promise<Plan> {
  const { table, options, notes } = reading;
  const roles = findRoles(table, options);
  const amounts = findAmounts(table, roles, options);
  const needed = neededRoles(reading, roles, amounts);
  const { measure, revenue, utility = needed.has('utility') ? revenue : undefined } = amounts;
  const signed = [
    ...(measure === 'rating' ? [] : (roles.value ?? [])),
    ...(revenue ?? (amounts.profit ? [] : (utility ?? []))),
  ];
  const net =
    (options.returns ?? 'net') === 'net' &&
    measure !== 'profit' &&
    (signed.length > 0 || roles.event !== undefined);
  const returns =
    hasReturns || signed.some(({ sample }) => sample.some((cell) => /^[^\d]*[-−(].*\d/.test(cell)));
  const ignored = unread(reading, roles, amounts, net && returns);
  const lacksSales =
    net && (['user', 'basket', 'time'] as const).some((role) => roles[role] && ignored.has(role));
  const plan: Plan = { sql: '', fields: [], columns: {}, roles, amounts, net, lacksSales };
  const named = (role: Role | 'revenue'): boolean =>
    role !== 'revenue' && options[role] !== undefined;
  const wanted = (role: Role | 'revenue'): boolean =>
    named(role) ||
    (role !== 'revenue' && needed.has(role)) ||
    (role === 'value' && options.returns === 'drop') ||
    (role === 'utility' && options.price !== undefined);
  notes.push(...doubts(table, roles, options));

  /** A role that was only guessed is given up, with a note, if its cells cannot be read. */
  const add = async (
    role: Exclude<Role, 'price'> | 'revenue',
    read: (columns: TableColumn[]) => Promise<Pick<Field, 'sql' | 'kind'>>,
    columns = role === 'revenue' ? undefined : roles[role],
    joiner = ', ',
  ): Promise<void> => {
    if (!columns || (!wanted(role) && ignored.has(role))) return;
    try {
      const field = {
        name: role,
        needed: role !== 'revenue' && needed.has(role),
        guessed: !named(role),
        ...(await read(columns)),
      };
      plan.fields.push({ ...field, role: role === 'group' ? 'context' : role });
      plan.columns[role] = columns.map(({ name }) => name).join(joiner);
    } catch (error) {
      if (wanted(role) || !(error instanceof InputError)) throw error;
      notes.push(`No ${role} was read. ${messageOf(error)}`);
    }
  };
  const numbers = new Map<TableColumn, Promise<string>>();
  const product = async (columns: TableColumn[]): Promise<Pick<Field, 'sql' | 'kind'>> => {
    const factors = [];
    for (const column of columns) {
      const sql =
        numbers.get(column) ??
        (column === roles.value?.[0] ? valueSql : numberSql)(reading, column);
      numbers.set(column, sql);
      factors.push(`(${await sql})`);
    }
    return { sql: factors.join(' * '), kind: 'number' };
  };

  await add('item', async () => itemSql(reading, roles));
  for (const role of ['user', 'basket', 'label', 'group', 'event'] as const) {
    await add(role, async (columns) => idSql(columns));
  }
  await add('text', async (columns) => ({
    sql: `concat_ws(' ', ${columns.map(({ sql }) => sql).join(', ')})`,
    kind: 'text',
  }));
  await add('time', async (columns) => {
    const positions = table.roles?.time === columns[0];
    const { sql, format } = await timeSql(reading, columns);
    plan.timeFormat = positions ? 'order' : format;
    return { sql, kind: 'number' };
  });
  await add('value', (columns) => product([single('value', columns)]));
  for (const role of ['utility', 'price'] as const) if (roles[role]) single(role, roles[role]);
  if (utility) await add('utility', product, utility, ' × ');
  await add('revenue', product, revenue, ' × ');
  const context = chosenColumns(table, 'context', options.context);
  for (const column of table.unknown ? [...context, table.unknown] : context) {
    plan.fields.push({ role: 'context', name: column.name, needed: false, ...idSql([column]) });
  }

  const read = Object.fromEntries(Object.entries(roles).filter(([role]) => role in plan.columns));
  const names = plan.fields.map((_, at) => `"#${at}"`);
  const selected = [
    ...plan.fields.map(({ sql }, at) => `${sql} AS ${names[at]}`),
    `(${statusSql(reading, read, plan.fields)})::UTINYINT AS "#status"`,
  ];
  plan.sql = options.where?.trim()
    ? `SELECT ${names.join(', ')},
         (CASE WHEN meets OR "#status" IN (1, 2, 5) THEN "#status" ELSE 3 END)::UTINYINT
       FROM (${await withCondition(reading, options.where, selected, [...names, '"#status"'])})`
    : `SELECT ${selected.join(', ')} FROM (${table.sql})`;
  return plan;
}
