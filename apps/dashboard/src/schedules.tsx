import type { ScheduleView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, send, useAction, useGet, V1 } from './api.ts';
import { when } from './format.ts';
import { href } from './route.ts';
import { DeleteButton } from './ui/delete-button.tsx';
import {
  Badge,
  Card,
  Choice,
  Field,
  Form,
  Loaded,
  Page,
  Problem,
  type Values,
} from './ui/parts.tsx';
import { type Column, Table } from './ui/table.tsx';

function LastRun({ runs: [run] }: Pick<ScheduleView, 'runs'>): ReactNode {
  if (!run) return 'None yet';
  return (
    <>
      <Badge text={run.state} />
      {run.study ? (
        <a href={href(['studies', run.study])}>{when(run.startedAt)}</a>
      ) : (
        when(run.startedAt)
      )}
      <div className="muted">{run.note}</div>
    </>
  );
}

function workOf({ job, refresh, model, alias }: ScheduleView): string {
  if (job) return job.kind;
  return `${refresh ? 'refresh' : 'tune'} ${model ?? ''}${alias ? `@${alias}` : ''}`;
}

export function SchedulesPage(): ReactNode {
  const query = useGet<{ schedules: ScheduleView[] }>(`${V1}/schedules`, 3000);
  const run = useAction((name: string) => send(`${V1}/schedules/${esc(name)}/run`));
  const add = useAction(({ refresh, ...schedule }: Values) =>
    send(`${V1}/schedules`, { ...schedule, refresh: refresh ? true : undefined }),
  );
  const columns: Column<ScheduleView>[] = [
    { name: 'Name', value: (row) => row.name },
    { name: 'Does', value: workOf },
    { name: 'From', value: (row) => row.source },
    { name: 'When', cell: (row) => `${row.cron} (${row.timezone})` },
    { name: 'Next', value: (row) => row.nextAt, cell: (row) => when(row.nextAt) },
    { name: 'Last run', cell: (row) => <LastRun runs={row.runs} />, wrap: true },
    {
      name: 'Actions',
      cell: ({ name }) => (
        <>
          <button onClick={() => run.mutate(name)}>Run now</button>
          <DeleteButton
            loss={`Delete the schedule ${name} and its log of runs? The studies and versions that it made stay.`}
            request={[`${V1}/schedules/${esc(name)}`, {}, 'DELETE']}
          />
        </>
      ),
    },
  ];
  return (
    <Page title="Schedules" note="Tuning or refreshing a model on new data, by the clock.">
      <div className="card">
        <Loaded query={query}>
          {({ schedules }) => (
            <Table label="Schedules" rows={schedules} columns={columns} empty="No schedule yet." />
          )}
        </Loaded>
        <Problem error={run.error} />
      </div>
      <Card
        title="New schedule"
        note="The source is a connection's name and then a file or table. A name that exists is replaced."
      >
        <Form onSubmit={add.mutate}>
          <Field label="Name" name="name" required />
          <Field label="Cron expression, in UTC" name="cron" required defaultValue="0 3 * * *" />
          <Field label="Source" name="source" required placeholder="files/orders.csv" />
          <Choice
            label="Work"
            name="refresh"
            options={[
              ['', 'search again'],
              ['yes', "refit the holder's settings"],
            ]}
          />
          <Field label="Model" name="model" required />
          <Field label="Alias to promote to" name="alias" defaultValue="champion" />
          <button className="primary" disabled={add.isPending}>
            Add schedule
          </button>
        </Form>
        <Problem error={add.error} />
      </Card>
    </Page>
  );
}
