// The roles of a file with no header: user, item, value and time, unless its cells say otherwise.
import { InputError } from '@tunery/contracts';
import type { ReadOptions, Role } from '../options.ts';
import type { Roles, Table, TableColumn } from '../table.ts';
import {
  countsUp,
  isCalendarDate,
  isClock,
  isDateLike,
  isSerialDate,
  share,
  TOTAL,
} from './cells.ts';
import { kindsRank } from './kinds.ts';

const holds = (column: TableColumn | undefined, test: (cell: string) => boolean): boolean =>
  share(column?.sample.filter((cell) => !TOTAL.test(cell)) ?? [], test) > 0.9;
const isTimeLike = (cell: string): boolean =>
  isDateLike(cell) || /^(\d{9,10}|\d{12,13})$/.test(cell);

/** Whether each key has one time, as an order has and a customer has not. */
function isAtOneTime(key: TableColumn, time: TableColumn[]): boolean {
  const moments = key.sample.map((cell, row) =>
    [cell, ...time.map(({ sample }) => sample[row])].join('\0'),
  );
  const keys = new Set(key.sample).size;
  return keys < key.sample.length && new Set(moments).size === keys;
}

export function byPosition(table: Table, roles: Roles, options: ReadOptions): void {
  const { name } = table;
  // A separator at the end of every line makes an empty column.
  const columns = table.columns.slice(
    0,
    Math.max(1, table.columns.findLastIndex(({ sample }) => sample.length > 0) + 1),
  );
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
  const clock = columns.find((column) => holds(column, isClock));
  const beforeClock = columns.filter((_, at) => clock && columns[at + 1] === clock);
  const date =
    columns.find((column) => holds(column, isCalendarDate)) ??
    beforeClock.find((column) => holds(column, isSerialDate));
  const time = date ? [date, ...(clock ? [clock] : [])] : [];
  const event = columns.slice(2).find((column) => kindsRank(column) >= 0);
  if (date && !time.some((column) => chosen.includes(column))) roles.time ??= time;
  if (event && !chosen.includes(event)) roles.event ??= [event];
  const rest = columns.filter((column) => ![date, clock, event].includes(column));
  if (rest.length < 2 && (date ?? clock) && !roles.item) {
    const [key, item] = [(date ?? clock)?.name, rest[0]?.name ?? 2];
    throw new InputError(
      `${name} has no header, and column ${key} holds times, which name no user. If what was ` +
        `taken at one time is a basket, give --basket ${key} --item ${item}.`,
    );
  }
  const ordered =
    date === first && rest[0] && options.user === undefined && isAtOneTime(rest[0], time);
  const dated = rest.length === 3 && !date && holds(rest[2], isTimeLike);
  const order: Role[] = [ordered ? 'basket' : 'user', 'item', dated ? 'time' : 'value', 'time'];
  (rest.length === 1 ? (['item'] as const) : order).forEach((role, at) => {
    const column = rest[at];
    const taken = roles[role] || (role === 'user' && options.basket !== undefined);
    if (column && !taken && !chosen.includes(column)) roles[role] = [column];
  });
}
