// Decides what each role is read from and how, and writes the one query that reads it.
import { InputError, messageOf } from '@tunery/contracts';
import { flagOf, type Role } from '../options.ts';
import type { ReadReport } from '../report.ts';
import { literal } from '../session.ts';
import type { TableColumn } from '../table.ts';
import { idSql } from './ids.ts';
import { numberSql, type Reading } from './numbers.ts';
import { chosenColumns, findRoles, missingRole, type Roles } from './roles.ts';
import { timeSql } from './times.ts';
import { withCondition } from './where.ts';

export interface Field {
  role: Exclude<Role, 'price' | 'group'> | 'context';
  name: string;
  needed: boolean;
  kind: 'text' | 'integer' | 'number';
  sql: string;
}

export const FILTERED = 'where';
/** Why the query leaves a row out. A row's status is 0, or a position here from 1. */
export const REASONS = ['empty row', 'repeated header', FILTERED, 'return'];

export interface Plan {
  /** Gives the fields in order, then the status. */
  sql: string;
  fields: Field[];
  columns: ReadReport['columns'];
  /** Absent if times are bare numbers. */
  timeFormat?: string;
}

/** The roles that a row must have. User and basket stand in for each other. */
function neededRoles({ table, options }: Reading, roles: Roles): Set<Role> {
  const needed = new Set<Role>();
  for (const role of ['item' as const, ...(options.needs ?? [])]) {
    const other = role === 'user' ? 'basket' : role === 'basket' ? 'user' : role;
    const present = roles[role] ? role : other;
    if (!roles[present] && !(role === 'utility' && roles.price)) throw missingRole(table, role);
    needed.add(present);
  }
  for (const role of options.prefers ?? []) if (roles[role]) needed.add(role);
  if (options.returns === 'drop' && !roles.value) throw missingRole(table, 'value');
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
  }
  const value = fields.find(({ role }) => role === 'value');
  if (options.returns === 'drop' && value) cases.push(`WHEN ${value.sql} < 0 THEN 4`);
  return cases.length > 0 ? `CASE ${cases.join(' ')} ELSE 0 END` : '0';
}

export async function planRead(reading: Reading): Promise<Plan> {
  const { table, options, notes } = reading;
  const roles = findRoles(table, options);
  const needed = neededRoles(reading, roles);
  const wanted = (role: Role): boolean =>
    needed.has(role) ||
    options[role] !== undefined ||
    (role === 'value' && options.returns === 'drop') ||
    (role === 'utility' && options.price !== undefined);
  const plan: Plan = { sql: '', fields: [], columns: {} };

  /** A role that was only guessed is given up, with a note, if its cells cannot be read. */
  const add = async (
    role: Exclude<Role, 'price'>,
    read: (columns: TableColumn[]) => Promise<Pick<Field, 'sql' | 'kind'>>,
    columns = roles[role],
    joiner = ', ',
  ): Promise<void> => {
    if (!columns || (!wanted(role) && options.ignores?.includes(role))) return;
    try {
      const field = { name: role, needed: needed.has(role), ...(await read(columns)) };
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
      const sql = numbers.get(column) ?? numberSql(reading, column);
      numbers.set(column, sql);
      factors.push(`(${await sql})`);
    }
    return { sql: factors.join(' * '), kind: 'number' };
  };

  for (const role of ['item', 'user', 'basket', 'label', 'group'] as const) {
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
  if (roles.utility) await add('utility', (columns) => product([single('utility', columns)]));
  else if (roles.price) {
    const quantity = roles.value ? [single('value', roles.value)] : [];
    await add('utility', product, [...quantity, single('price', roles.price)], ' × ');
  }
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
         (CASE WHEN meets OR "#status" IN (1, 2) THEN "#status" ELSE 3 END)::UTINYINT
       FROM (${await withCondition(reading, options.where, selected, [...names, '"#status"'])})`
    : `SELECT ${selected.join(', ')} FROM (${table.sql})`;
  return plan;
}
