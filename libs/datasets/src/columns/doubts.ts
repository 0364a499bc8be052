// Where a second reading is as sensible as the one taken, says so and names the flag for it.
import { columnSql, flagWith, whereFlag } from '../advice.ts';
import type { ReadOptions } from '../options.ts';
import { literal } from '../session.ts';
import type { Roles, Table, TableColumn } from '../table.ts';
import { bareName } from './names.ts';
import { candidates, flawOf, MANY_ROWS } from './roles.ts';

const VOID = /^(wc-)?(cancell?ed|refunded|failed|voided|void|returned|declined)$/i;

function passedOver(table: Table, roles: Roles, options: ReadOptions): string[] {
  return (['item', 'user', 'basket'] as const).flatMap((role) => {
    const all = options[role] === undefined && !table.roles?.[role] ? candidates(table, role) : [];
    const [[first], [taken]] = [all, roles[role] ?? []];
    if (!first?.flaw || first.flaw === 'empty') return [];
    if (first !== taken)
      return [
        `${flawOf(first)}, so it is not the ${role}. ${flagWith(role, [first])} takes it even so.`,
      ];
    return first.sample.length >= MANY_ROWS
      ? [`${flawOf(first)}. If another column is the ${role}, name it with --${role}.`]
      : [];
  });
}

function visitors(table: Table, { user: [user] = [] }: Roles, options: ReadOptions): string[] {
  if (!user || options.user !== undefined) return [];
  const fuller = candidates(table, 'user').find(
    (other) => !other.flaw && other.sample.length > 1.25 * user.sample.length,
  );
  if (!fuller) return [];
  return [
    `Rows with no "${user.name}" have no user. To count those people too, give ${flagWith('user', [fuller])}.`,
  ];
}

function historyAsBasket({ user, basket, time }: Roles, { needs }: ReadOptions): string[] {
  if (!needs?.includes('basket') || basket || !user || !time) return [];
  return [
    `There is no order column, so each customer's whole history is one basket. For a basket per visit, give ${flagWith('basket', [...user, ...time])}.`,
  ];
}

/** Rows that an export holds although they are no sales. */
function unsold(table: Table, { where }: ReadOptions): string[] {
  const unfiltered = (column: TableColumn): boolean =>
    !where?.toLowerCase().includes(column.name.toLowerCase());
  return table.columns.filter(unfiltered).flatMap((column) => {
    const [name, sql] = [bareName(column.name), columnSql(column.name)];
    if (name === 'parentitemid' && column.sample.some((cell) => /^\d+$/.test(cell))) {
      const test = `coalesce(TRY_CAST(${sql} AS BIGINT), 0) = 0`;
      return [
        `A row with a "${column.name}" is part of another row's product, and was counted too. ${whereFlag(test, where)} leaves those out.`,
      ];
    }
    const states = /status$|^state$/.test(name)
      ? [...new Set(column.sample.filter((cell) => VOID.test(cell)))]
      : [];
    if (states.length === 0) return [];
    const test = `${sql} IS NULL OR ${sql} NOT IN (${states.map(literal).join(', ')})`;
    return [
      `Rows whose "${column.name}" is ${states.join(' or ')} count as sales. ${whereFlag(test, where)} leaves them out.`,
    ];
  });
}

export function doubts(table: Table, roles: Roles, options: ReadOptions): string[] {
  const users = options.ignores?.includes('user') ? [] : visitors(table, roles, options);
  return [
    ...passedOver(table, roles, options),
    ...users,
    ...historyAsBasket(roles, options),
    ...unsold(table, options),
  ];
}
