import { InputError } from '@tunery/contracts';
import { type ColumnChoice, flagOf, type ReadOptions, type Role, ROLES } from '../options.ts';
import type { Table, TableColumn } from '../table.ts';
import { countsUp, isClock, isDateLike, share } from './cells.ts';
import { DETECTED_ROLES, nameRank, plainName } from './names.ts';

export type Roles = Partial<Record<Role, TableColumn[]>>;

export function listColumns({ columns }: Table): string {
  const names = [...new Set(columns)].map(({ name }) => name || '(unnamed)');
  return names.slice(0, 30).join(', ') + (names.length > 30 ? ', …' : '');
}

function sameName(table: Table, found: TableColumn[], flag: string): InputError {
  const positions = found.map((column) => table.columns.indexOf(column) + 1).join(' and ');
  return new InputError(
    `Columns ${positions} of ${table.name} are both named "${found[0]?.name}". ` +
      `Choose one by position with ${flag}.`,
  );
}

/** By exact name, then by name in any case or spacing, then by position. */
export function findColumn(
  table: Table,
  choice: string | number,
  flag: string,
): TableColumn | undefined {
  if (typeof choice === 'number') return table.columns[choice - 1];
  const wanted = choice.trim().normalize();
  const columns = [...new Set(table.columns)];
  const exact = columns.filter(({ name }) => name === wanted);
  const loose = columns.filter(({ name }) => plainName(name) === (plainName(wanted) || wanted));
  const found = exact.length > 0 ? exact : wanted.includes(',') ? [] : loose;
  if (found.length > 1) throw sameName(table, found, flag);
  return found[0] ?? (/^\d+$/.test(wanted) ? table.columns[Number(wanted) - 1] : undefined);
}

/** The columns that the user chose for an option. */
export function chosenColumns(
  table: Table,
  option: string,
  choice: ColumnChoice | undefined,
): TableColumn[] {
  const flag = flagOf(option);
  return [choice ?? []].flat().flatMap((part) => {
    const whole = findColumn(table, part, flag);
    if (whole) return [whole];
    if (typeof part === 'string' && part.includes(',')) {
      return chosenColumns(table, option, part.split(','));
    }
    const choices = table.facts.header
      ? `Its columns are: ${listColumns(table)}.`
      : table.roles
        ? `Read as ${table.facts.format}, it has: ${listColumns(table)}.`
        : `It has no header, so give a position from 1 to ${table.columns.length}.`;
    throw new InputError(`${table.name} has no column "${part}" for ${flag}. ${choices}`);
  });
}

function byName(table: Table, role: Role, free: TableColumn[]): TableColumn[] | undefined {
  const ranked = free
    .map((column) => ({ column, rank: nameRank(role, column.name) }))
    .filter(
      ({ column, rank }) =>
        rank >= 0 && (role === 'item' || !/[\])]$/.test(column.type.replace(/^DECIMAL.*/, ''))),
    )
    .sort((a, b) => a.rank - b.rank);
  const best = ranked.filter(({ rank }) => rank === ranked[0]?.rank).map(({ column }) => column);
  if (best.length > 1) throw sameName(table, best, flagOf(role));
  if (role !== 'time') return best.length > 0 ? best : undefined;
  const clock = (column: TableColumn): boolean => share(column.sample, isClock) > 0.9;
  const date = ranked.find(({ column }) => !clock(column))?.column;
  if (!date) return undefined;
  const dayOnly = date.sample.every((cell) => !/:(?!00(:00)?$)|[1-9]\d?:/.test(cell));
  const time = free.find(
    (column) => clock(column) && /time|zeit|hour|hora|heure/i.test(column.name),
  );
  return time && dayOnly ? [date, time] : [date];
}

/** A file with no header is user, item, value, time. */
function byPosition(table: Table, roles: Roles, options: ReadOptions): void {
  const { columns, name } = table;
  const chosen = Object.values(roles).flat();
  const [first, , third] = columns;
  if (!roles.item && columns.length > 4) {
    throw new InputError(
      `${name} has ${columns.length} columns and no header. Name them by position, as in ` +
        '--user 1 --item 2; or use --format baskets if each line is a basket.',
    );
  }
  if (columns.length > 4) return;
  if (chosen.length === 0 && third && first && first.sample.length >= 8 && countsUp(first.sample)) {
    throw new InputError(
      `The first column of ${name} looks like a row number, and there is no header. ` +
        'Name the columns by position, as in --user 2 --item 3.',
    );
  }
  const dated = columns.length === 3 && third && share(third.sample, isTimeLike) > 0.9;
  const order: Role[] = ['user', 'item', dated ? 'time' : 'value', 'time'];
  (columns.length === 1 ? (['item'] as const) : order).forEach((role, at) => {
    const column = columns[at];
    const taken = roles[role] || (role === 'user' && options.basket !== undefined);
    if (column && !taken && !chosen.includes(column)) roles[role] = [column];
  });
}

function isTimeLike(cell: string): boolean {
  return isDateLike(cell) || /^(\d{9,10}|\d{12,13})$/.test(cell);
}

/** The columns of each role: those the user chose, those the layout fixes, then by header. */
export function findRoles(table: Table, options: ReadOptions): Roles {
  const roles: Roles = {};
  for (const role of ROLES) {
    const fixed = table.roles?.[role];
    const chosen = role === 'item' && fixed ? [] : chosenColumns(table, role, options[role]);
    if (chosen.length > 0) roles[role] = chosen;
    else if (fixed) roles[role] = [fixed];
  }
  if (!table.facts.header && !table.roles) byPosition(table, roles, options);
  for (const role of table.facts.header ? DETECTED_ROLES : []) {
    // A column may be a group, or part of a longer key, and still have a role of its own.
    const taken = ROLES.flatMap((other) =>
      other !== 'group' && roles[other]?.length === 1 ? roles[other] : [],
    );
    const free = table.columns.filter((column) => !taken.includes(column));
    const outranked = role === 'utility' && options.price !== undefined;
    const found = roles[role] ?? (outranked ? undefined : byName(table, role, free));
    if (found) roles[role] = found;
  }
  if (table.parent) roles.basket ??= [table.parent];
  return roles;
}

export function missingRole(table: Table, role: Role): InputError {
  const how =
    role === 'utility'
      ? '--utility, or a quantity and a unit value with --value and --price'
      : role === 'user' || role === 'basket'
        ? '--user or --basket'
        : flagOf(role);
  return new InputError(
    `No ${role} column was found in ${table.name}. Name one with ${how}. ` +
      `Its columns are: ${listColumns(table)}.`,
  );
}
