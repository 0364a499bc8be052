// Fetches a report's rows, and shows them as a table.
import type { ReportRows } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, OWN, useGet } from '../api.ts';
import { show } from '../format.ts';
import { Empty, Loaded, type Values } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';

const MONEY = new Intl.NumberFormat('en', { minimumFractionDigits: 2, maximumFractionDigits: 2 });

export type Row = ReportRows['rows'][number];

/** An item by its label, if it has one. */
export function textOf(row: Row, name: string): string {
  return [row[`${name}Label`] ?? row[`${name}Labels`] ?? row[name] ?? []].flat().join(', ');
}

export function Rows({
  id,
  from,
  where,
  children,
}: {
  id: string;
  /** A table's name, or `rollup`. */
  from: string;
  where: Values;
  children: (rows: Row[]) => ReactNode;
}): ReactNode {
  const route = from === 'rollup' ? from : `tables/${from}`;
  const query = useGet<ReportRows>(
    `${OWN}/reports/${esc(id)}/${route}?${new URLSearchParams(where)}`,
  );
  return (
    <Loaded query={query}>
      {({ rows, more }) => (
        <>
          {rows.length > 0 ? children(rows) : <Empty>The report has nothing here.</Empty>}
          {more && (
            <p className="muted">
              These are the first {show(rows.length)} rows. The run holds them all.
            </p>
          )}
        </>
      )}
    </Loaded>
  );
}

/** `titles` are by column; those that the rows lack are left out. */
export function RowTable({
  label,
  rows,
  titles,
}: {
  label: string;
  rows: Row[];
  titles: Values;
}): ReactNode {
  const columns = Object.entries(titles)
    .filter(([key]) => key in rows[0]!)
    .map(([key, name]): Column<Row> => {
      // A segment is a name, though it is made of digits.
      const numeric = key !== 'segment' && rows.some((row) => typeof row[key] === 'number');
      const value = (row: Row): unknown => {
        if (typeof row[key] === 'boolean') return row[key] ? 'yes' : 'no';
        return numeric ? row[key] : textOf(row, key);
      };
      const money = (row: Row): string =>
        typeof row[key] === 'number' ? MONEY.format(row[key]) : show(null);
      return {
        name,
        numeric,
        value,
        cell: /sales|revenue|monetary/i.test(key) ? money : undefined,
      };
    });
  return (
    <div className="card">
      <Table label={label} rows={rows} columns={columns} />
    </div>
  );
}
