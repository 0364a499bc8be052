import type { StudyView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { useGet, V1 } from '../api.ts';
import { when } from '../format.ts';
import { href } from '../route.ts';
import { Badge, Loaded, Page } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { DemoOffer } from './demo.tsx';

const COLUMNS: Column<StudyView>[] = [
  {
    name: 'Name',
    value: (row) => row.name,
    cell: (row) => <a href={href(['studies', row.name])}>{row.name}</a>,
  },
  {
    name: 'State',
    value: (row) => row.state,
    cell: (row) => <Badge text={row.state} plain={row.state === 'complete'} />,
  },
  {
    name: 'Against plain lists',
    value: (row) => row.result?.verdict,
    cell: ({ result }) => result?.verdict && <Badge text={result.verdict} />,
  },
  {
    name: 'Trials',
    value: ({ counts }) => counts.complete + counts.pruned + counts.failed,
    numeric: true,
  },
  { name: 'Best', value: (row) => row.best?.value, numeric: true },
  { name: 'Metric', value: (row) => row.plan?.metrics[0] },
  { name: 'Winner', value: (row) => row.result?.best.algorithm },
  { name: 'Updated', value: (row) => row.updatedAt, cell: (row) => when(row.updatedAt) },
];

export function StudiesPage(): ReactNode {
  const query = useGet<{ studies: StudyView[] }>(`${V1}/studies`, 3000);
  const empty = (
    <>
      No study yet. <a href="#/datasets">Add a dataset</a>, then tune a model on it.
    </>
  );
  return (
    <Page
      title="Studies"
      actions={
        <a className="button primary" href="#/new-study">
          New study
        </a>
      }
    >
      <div className="card">
        <Loaded query={query}>
          {({ studies }) => (
            <Table label="Studies" rows={studies} columns={COLUMNS} empty={empty} />
          )}
        </Loaded>
      </div>
      {query.data?.studies.length === 0 && <DemoOffer />}
    </Page>
  );
}
