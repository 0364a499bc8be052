import type { DatasetProfile } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { show } from '../format.ts';
import { axis, Chart, type Option } from '../ui/chart.tsx';
import { Card, Stat } from '../ui/parts.tsx';
import { Table } from '../ui/table.tsx';

function ranked(name: string, data: number[][]): Option {
  return {
    tooltip: { trigger: 'axis' },
    xAxis: axis(name, 'log'),
    yAxis: axis('Rows', 'log'),
    series: [{ name: 'Rows', type: 'line', showSymbol: false, areaStyle: { opacity: 0.1 }, data }],
  };
}

export function Profile({ profile }: { profile: DatasetProfile }): ReactNode {
  const { rows, users, items, columns, notes, sample, top, overTime } = profile;
  const owner = 'user' in (sample[0] ?? {}) ? 'User' : 'Basket';
  return (
    <>
      <div className="stats">
        <Stat name="Rows" value={show(rows)} />
        <Stat name={`${owner}s`} value={show(users)} />
        <Stat name="Items" value={show(items)} />
        <Stat name={`Rows per ${owner.toLowerCase()}`} value={(rows / (users || 1)).toFixed(1)} />
      </div>
      <Card title="How it was read" note="Each role, the column it came from, and the first rows.">
        {notes.map((note) => (
          <p key={note} className="muted">
            {note}
          </p>
        ))}
        <Table
          label="First rows"
          rows={sample}
          columns={Object.keys(sample[0] ?? {}).map((role) => ({
            name: columns[role] ? `${role} ← ${columns[role]}` : role,
            cell: (row: (typeof sample)[number]) => show(row[role]),
          }))}
        />
      </Card>
      <div className="grid">
        <Card title="Item popularity">
          <Chart label="Rows by item rank" option={ranked('Item rank', profile.popularity)} />
        </Card>
        <Card title={`${owner} activity`}>
          <Chart
            label={`Rows by ${owner} rank`}
            option={ranked(`${owner} rank`, profile.activity)}
          />
        </Card>
        <Card title="Most popular items">
          <Table
            label="Most popular items"
            rows={top}
            columns={[
              { name: 'Item', value: (row) => row.label || row.item },
              { name: 'Rows', value: (row) => row.rows, numeric: true },
            ]}
          />
        </Card>
        {overTime.length > 0 && (
          <Card title="Activity over time">
            <Chart
              label="Rows over time"
              height={400}
              option={{
                xAxis: axis('', 'time'),
                yAxis: axis('Rows', 'value', { scale: false }),
                series: [{ name: 'Rows', type: 'bar', data: overTime }],
              }}
            />
          </Card>
        )}
      </div>
    </>
  );
}
