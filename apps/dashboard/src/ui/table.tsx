import {
  type ColumnDef,
  createSortedRowModel,
  functionalUpdate,
  rowSortingFeature,
  sortFn_basic,
  type SortingState,
  tableFeatures,
  useTable,
} from '@tanstack/react-table';
import { useVirtualizer } from '@tanstack/react-virtual';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import { show } from '../format.ts';
import { Empty } from './parts.tsx';

const ROW_HEIGHT = 37;

export interface Column<Row> {
  name: string;
  /** Tells columns of one name apart; the name by default. */
  id?: string;
  /** What the column is sorted by, and shows unless it has a `cell`. */
  value?: (row: Row) => unknown;
  cell?: (row: Row) => ReactNode;
  numeric?: boolean;
  wrap?: boolean;
}

export interface Sort {
  id: string;
  descending: boolean;
}

interface Props<Row> {
  label: string;
  rows: Row[];
  columns: Column<Row>[];
  empty?: ReactNode;
  /** With `onSort`, the caller does the sorting. */
  sort?: Sort;
  onSort?: (sort: Sort) => void;
  onNearEnd?: () => void;
}

const features = tableFeatures({ rowSortingFeature, sortedRowModel: createSortedRowModel() });

function definitionOf<Row extends object>({
  name,
  id = name,
  value,
  numeric,
}: Column<Row>): ColumnDef<typeof features, Row> {
  if (!value) return { id };
  // Missing values and NaN go last in both directions.
  const accessorFn = (row: Row): unknown => {
    const cell = value(row);
    return cell === null || Number.isNaN(cell) ? undefined : cell;
  };
  return { id, accessorFn, sortFn: sortFn_basic, sortUndefined: 'last', sortDescFirst: !!numeric };
}

/** Past 50 rows, only those in view are drawn. */
export function Table<Row extends object>({
  label,
  rows,
  columns,
  empty,
  sort,
  onSort,
  onNearEnd,
}: Props<Row>): ReactNode {
  const [own, setOwn] = useState<SortingState>([]);
  const sorting = onSort ? (sort ? [{ id: sort.id, desc: sort.descending }] : []) : own;
  const table = useTable({
    features,
    data: rows,
    columns: columns.map(definitionOf),
    state: { sorting },
    manualSorting: !!onSort,
    enableSortingRemoval: false,
    enableMultiSort: !onSort,
    onSortingChange: (change) => {
      const next = functionalUpdate(change, sorting);
      if (onSort) onSort({ id: next[0]!.id, descending: next[0]!.desc });
      else setOwn(next);
    },
  });
  const box = useRef<HTMLDivElement>(null);
  const long = rows.length > 50;
  const virtual = useVirtualizer({
    count: rows.length,
    getScrollElement: () => box.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 10,
    enabled: long,
  });
  const items = virtual.getVirtualItems();
  const [from, to] = long
    ? [items[0]?.index ?? 0, (items.at(-1)?.index ?? 30) + 1]
    : [0, rows.length];
  const nearEnd = to > rows.length - 20;
  useEffect(() => void (nearEnd && onNearEnd?.()), [nearEnd, onNearEnd]);
  if (rows.length === 0) return <Empty>{empty ?? 'Nothing yet.'}</Empty>;
  const gap = (count: number): ReactNode =>
    count > 0 && <tr aria-hidden style={{ height: count * ROW_HEIGHT }} />;
  return (
    <div className={long ? 'table long' : 'table'} ref={box} tabIndex={0}>
      <table aria-label={label} aria-rowcount={rows.length + 1}>
        <thead>
          <tr>
            {columns.map(({ name, id = name, value, numeric }) => {
              const column = table.getColumn(id)!;
              const order = column.getIsSorted();
              return (
                <th
                  key={id}
                  aria-sort={order ? `${order}ending` : undefined}
                  className={numeric ? 'number' : undefined}
                >
                  {value ? (
                    <button onClick={column.getToggleSortingHandler()}>{name}</button>
                  ) : (
                    name
                  )}
                </th>
              );
            })}
          </tr>
        </thead>
        <tbody>
          {gap(from)}
          {table
            .getRowModel()
            .rows.slice(from, to)
            .map(({ original: row }, at) => (
              <tr key={from + at} aria-rowindex={from + at + 2}>
                {columns.map(({ name, id = name, value, cell, numeric, wrap }) => {
                  const content = cell ? cell(row) : show(value?.(row));
                  const kind = numeric ? 'number' : wrap && !long ? 'wrap' : undefined;
                  return (
                    <td
                      key={id}
                      className={kind}
                      title={
                        typeof content === 'string' && content.length > 30 ? content : undefined
                      }
                    >
                      {content}
                    </td>
                  );
                })}
              </tr>
            ))}
          {gap(rows.length - to)}
        </tbody>
      </table>
    </div>
  );
}

export function Pairs({
  label,
  pairs,
}: {
  label: string;
  pairs: { key: string; value: unknown }[];
}): ReactNode {
  const columns: Column<(typeof pairs)[number]>[] = [
    { name: 'Name', value: ({ key }) => key },
    { name: 'Value', value: ({ value }) => value, wrap: true },
  ];
  return <Table label={label} rows={pairs} columns={columns} empty="None logged." />;
}
