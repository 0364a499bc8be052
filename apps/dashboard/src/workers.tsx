import type { FleetView, JobView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { send, useAction, useGet, V1 } from './api.ts';
import { show, when } from './format.ts';
import { href } from './route.ts';
import { Badge, Card, Loaded, Page, Problem, Stat } from './ui/parts.tsx';
import { type Column, Table } from './ui/table.tsx';

const WORKERS: Column<FleetView['workers'][number]>[] = [
  { name: 'Worker', value: (row) => row.name },
  { name: 'Cores', value: (row) => row.cores, numeric: true },
  { name: 'Memory', cell: (row) => `${(row.memoryBytes / 1e9).toFixed(1)} GB`, numeric: true },
  { name: 'Trials running', cell: (row) => `${row.running} of ${row.concurrency}`, numeric: true },
  { name: 'Version', value: (row) => row.version },
  { name: 'Started', cell: (row) => when(row.startedAt) },
];

export function WorkersPage(): ReactNode {
  const fleet = useGet<FleetView>(`${V1}/workers`, 2000);
  const jobs = useGet<{ jobs: JobView[] }>(`${V1}/jobs`, 2000);
  const cancel = useAction((id: string) => send(`${V1}/jobs/${id}/cancel`));
  const queue = fleet.data?.queue;
  const columns: Column<JobView>[] = [
    {
      name: 'Job',
      value: (job) => job.kind,
      cell: (job) => <a href={href(['runs', job.runId])}>{job.kind}</a>,
    },
    { name: 'State', value: (job) => job.state, cell: (job) => <Badge text={job.state} /> },
    { name: 'Queued', value: (job) => job.createdAt, cell: (job) => when(job.createdAt) },
    {
      name: 'Detail',
      wrap: true,
      cell: ({ error, progress, state }) =>
        error?.message ??
        (state === 'running' &&
          progress &&
          `${progress.stage}: ${progress.done} of ${progress.total}`),
    },
    {
      name: 'Actions',
      cell: ({ id, state }) =>
        (state === 'waiting' || state === 'running') && (
          <button onClick={() => cancel.mutate(id)}>Cancel</button>
        ),
    },
  ];
  return (
    <Page title="Workers and queue">
      <div className="stats">
        <Stat name="Trials running" value={show(queue?.runningTrials)} />
        <Stat name="Trials waiting" value={show(queue?.waitingTrials)} />
        <Stat name="Jobs running" value={show(queue?.runningJobs)} />
        <Stat name="Jobs waiting" value={show(queue?.waitingJobs)} />
        <Stat name="Deliveries pending" value={show(queue?.pendingDeliveries)} />
      </div>
      <Card title="Workers">
        <Loaded query={fleet}>
          {({ workers }) => (
            <Table
              label="Workers"
              rows={workers}
              columns={WORKERS}
              empty="No worker is connected. Start one with: tunery worker"
            />
          )}
        </Loaded>
      </Card>
      <Card title="Jobs">
        <Problem error={cancel.error} />
        <Loaded query={jobs}>
          {(found) => (
            <Table
              label="Jobs"
              rows={found.jobs}
              columns={columns}
              empty="No job has been queued."
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
