import type { Rollout } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, useGet, V1 } from '../api.ts';
import { when } from '../format.ts';
import { href } from '../route.ts';
import { Badge, Loaded, Page } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { range, signed } from './lift.ts';

const COLUMNS: Column<Rollout>[] = [
  {
    name: 'Rollout',
    value: (row) => row.id,
    cell: (row) => <a href={href(['rollouts', row.id])}>Rollout {row.id}</a>,
  },
  { name: 'Alias', value: (row) => `${row.model}@${row.alias}` },
  { name: 'Versions', cell: (row) => `v${row.challenger.version} against v${row.holder.version}` },
  { name: 'State', value: (row) => row.state, cell: (row) => <Badge text={row.state} /> },
  { name: 'Users', value: (row) => row.holder.users + row.challenger.users, numeric: true },
  {
    name: 'Lift',
    wrap: true,
    cell: ({ lift, metric }) =>
      lift ? `${signed(lift.estimate)} ${metric} (${range(lift)})` : '–',
  },
  { name: 'Started', value: (row) => row.startedAt, cell: (row) => when(row.startedAt) },
];

export const useRollouts = (model?: string) =>
  useGet<{ rollouts: Rollout[] }>(`${V1}/rollouts${model ? `?model=${esc(model)}` : ''}`, 2000);

export function RolloutTable({ model, empty }: { model?: string; empty: ReactNode }): ReactNode {
  return (
    <Loaded query={useRollouts(model)}>
      {({ rollouts }) => <Table label="Rollouts" rows={rollouts} columns={COLUMNS} empty={empty} />}
    </Loaded>
  );
}

export function RolloutsPage(): ReactNode {
  const empty = (
    <>
      No rollout yet. Start one from the page of <a href="#/models">a model</a>.
    </>
  );
  return (
    <Page title="Rollouts" note="A new version against the live one, on a share of the real users.">
      <div className="card">
        <RolloutTable empty={empty} />
      </div>
    </Page>
  );
}
