import { InputError } from '@tunery/contracts';
import { type ColumnChoice, flagOf, type ReadOptions, type Role, ROLES } from '../options.ts';
import type { Flaw, Roles, Table, TableColumn } from '../table.ts';
import { holdsDates, isClock, share, verdictOf } from './cells.ts';
import { kindsRank } from './kinds.ts';
import { bareName, DETECTED_ROLES, nameRank, plainName } from './names.ts';
import { byPosition } from './positions.ts';

/** One customer, order or product in this many rows is hardly chance. */
export const MANY_ROWS = 20;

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

const FLAWS: Record<Flaw, string> = {
  empty: 'is empty',
  constant: 'is the same on every row',
  dates: 'holds dates',
  counter: 'numbers the lines of each order',
  key: 'is different on every row',
};

export function flawOf({ name, flaw = 'empty' }: TableColumn): string {
  return `The column "${name}" ${FLAWS[flaw]}`;
}

const rankOf = (role: Role, { name, alias }: TableColumn): number => nameRank(role, alias ?? name);

/** The columns whose headers fit a role, best first. Only an item may be a list. */
export function candidates(table: Table, role: Role): TableColumn[] {
  const isList = ({ type }: TableColumn): boolean => /[\])]$/.test(type.replace(/^DECIMAL.*/, ''));
  return table.columns
    .filter((column) => rankOf(role, column) >= 0 && (role === 'item' || !isList(column)))
    .sort((a, b) => rankOf(role, a) - rankOf(role, b));
}

/** Dates that belong to a person, a product or a delivery, and not to the event. */
const OTHER_DATES =
  /birth|dob|born|releas|publi|sign|regist|join|since|expir|launch|updat|modif|ship|deliver|due|cancel|refund|first|last|premier|air|start|end|added/i;

function timeColumns(named: TableColumn[], free: TableColumn[]): TableColumn[] | undefined {
  const clock = (column: TableColumn): boolean => share(column.sample, isClock) > 0.9;
  const dates = free.filter(
    (column) => !clock(column) && holdsDates(column) && !OTHER_DATES.test(column.name),
  );
  const date =
    named.find((column) => !clock(column)) ?? (dates.length === 1 ? dates[0] : undefined);
  if (!date) return undefined;
  const dayOnly = date.sample.every((cell) => !/:(?!00(:00)?$)|[1-9]\d?:/.test(cell));
  const time = free.find(
    (column) => clock(column) && /time|zeit|hour|hora|heure/i.test(column.name),
  );
  return time && dayOnly ? [date, time] : [date];
}

/** Headers that are a value only over yes and no. */
const VERDICT_NAMES =
  /^(is)?(label|liked?|click(ed)?|recommended|votedup|vote|thumbs?(up)?|feedback)$/;

function byName(table: Table, role: Role, free: TableColumn[]): TableColumn[] | undefined {
  const all = candidates(table, role).filter((column) => free.includes(column));
  const isId = role === 'item' || role === 'user' || role === 'basket';
  const sound = all.filter(({ flaw }) => (isId ? !flaw : flaw !== 'empty'));
  // In a small file, one customer or one product is no sign of a wrong column.
  const ranked = sound.length > 0 ? sound : all.filter(({ flaw }) => flaw === 'constant');
  const best = ranked.filter((column) => rankOf(role, column) === rankOf(role, ranked[0]!));
  const twins = best.filter(({ name }) => bareName(name) === bareName(best[0]!.name));
  if (twins.length > 1) throw sameName(table, twins, flagOf(role));
  if (role === 'time') return timeColumns(ranked, free);
  const isVerdict = ({ name, sample }: TableColumn): boolean =>
    VERDICT_NAMES.test(bareName(name)) &&
    share(sample, (cell) => verdictOf(cell) !== undefined) === 1;
  const column = best[0] ?? (role === 'value' ? free.find(isVerdict) : undefined);
  return column && [column];
}

/** Gives up a guessed user or basket that is constant while the other of the two varies. */
function dropConstant(roles: Roles, options: ReadOptions): void {
  const [[user], [basket]] = [roles.user ?? [], roles.basket ?? []];
  if (!user || !basket) return;
  if (basket.flaw && !user.flaw && options.basket === undefined) delete roles.basket;
  else if (
    user.flaw &&
    !basket.flaw &&
    options.user === undefined &&
    user.sample.length >= MANY_ROWS
  )
    delete roles.user;
}

/** A product's name is no label for the category or brand that the user chose as the item. */
function labelsItem([label]: TableColumn[], [item, more]: TableColumn[] = []): boolean {
  if (!label || !item || more || nameRank('item', item.name) >= 0) return true;
  const generic = /^(title|description|bezeichnung)$/.test(bareName(label.name));
  return (
    generic &&
    !/categ|depart|brand|aisle|vendor|genre|type|group|class|family|section/i.test(item.name)
  );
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
  dropConstant(roles, options);
  if (
    roles.label &&
    options.label === undefined &&
    options.item !== undefined &&
    !labelsItem(roles.label, roles.item)
  )
    delete roles.label;
  const [event] = table.facts.header
    ? table.columns
        .filter(
          (column) =>
            kindsRank(column) >= 0 &&
            !ROLES.some((role) => role !== 'group' && roles[role]?.includes(column)),
        )
        .sort((a, b) => kindsRank(a) - kindsRank(b))
    : [];
  if (event) roles.event ??= [event];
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
  const flaws = candidates(table, role).flatMap((column) =>
    column.flaw ? [`${flawOf(column)}. `] : [],
  );
  return new InputError(
    `No ${role} column was found in ${table.name}. ${flaws.join('')}Name one with ${how}. ` +
      `Its columns are: ${listColumns(table)}.`,
  );
}
