import { useMutation } from '@tanstack/react-query';
import type { JobView, ReportResult } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { resultOf, send, useGet, V1 } from '../api.ts';
import { DatasetLink } from '../datasets/dataset-link.tsx';
import { WithDataset } from '../datasets/with-dataset.tsx';
import { settingText, when } from '../format.ts';
import { go, href, useParam } from '../route.ts';
import { DeleteButton } from '../ui/delete-button.tsx';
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
} from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { titleOf, VIEWS } from './views.tsx';

const JOBS: Column<JobView>[] = [
  {
    name: 'Report',
    cell: ({ id, state, options }) =>
      state === 'complete' ? (
        <a href={href(['reports', id])}>{titleOf(options.report)}</a>
      ) : (
        titleOf(options.report)
      ),
  },
  { name: 'Made', value: (job) => job.createdAt, cell: (job) => when(job.createdAt) },
  { name: 'Dataset', cell: (job) => <DatasetLink hash={job.dataset} /> },
  { name: 'State', cell: (job) => <Badge text={job.state} /> },
  { name: 'Rows', value: (job) => (job.result as ReportResult | null)?.count, numeric: true },
  {
    name: 'Options',
    cell: ({ error, options: { report: _report, calendar: _calendar, ...options } }) =>
      error?.message ?? settingText(options),
    wrap: true,
  },
  {
    name: 'Actions',
    cell: ({ id }) => (
      <DeleteButton
        loss="Delete this report, with its run and files? Its dataset stays."
        request={[`${V1}/jobs/${id}`, {}, 'DELETE']}
      />
    ),
  },
];

async function analyze([dataset, { minCount, period, ...values }]: [
  string,
  Values,
]): Promise<string> {
  const options = { ...values, minCount: minCount && Number(minCount), period: period && [period] };
  const job = await send<JobView>(`${V1}/jobs`, {
    kind: 'analyze',
    dataset,
    experiment: 'reports',
    options,
  });
  await resultOf(job);
  return job.id;
}

export function ReportsPage(): ReactNode {
  const query = useGet<{ jobs: JobView[] }>(`${V1}/jobs`, 3000);
  const running = useMutation({ mutationFn: analyze });
  const [report, setReport] = useParam('report', 'pairs');
  const kinds = Object.keys(VIEWS).filter((kind) => kind !== 'baseline');
  return (
    <Page title="Reports">
      <Card
        title="Make a report"
        note="For stores, hierarchies and promotions, run tunery analyze with --track."
      >
        <WithDataset>
          {({ hash }, picker) => (
            <Form
              onSubmit={(values) =>
                running.mutate([hash, values], { onSuccess: (id) => go(['reports', id]) })
              }
            >
              {picker}
              <Choice
                label="Report"
                name="report"
                options={kinds.map((kind) => [kind, titleOf(kind)])}
                value={report}
                onChange={setReport}
              />
              {/pairs|affinity/.test(report) && (
                <Field
                  label="Least count"
                  name="minCount"
                  type="number"
                  min={1}
                  defaultValue={10}
                  required
                />
              )}
              {!/rfm|affinity/.test(report) && (
                <Choice
                  label="Period"
                  name="period"
                  options={[['', 'All time'], 'year', 'quarter', 'month']}
                />
              )}
              {report !== 'rfm' && (
                <Choice
                  label="Customers"
                  name="groupBy"
                  options={[
                    ['', 'Together'],
                    ['rfm:2', 'In 8 RFM segments'],
                    ['rfm:3', 'In 27 RFM segments'],
                  ]}
                />
              )}
              <button className="primary" disabled={running.isPending}>
                {running.isPending ? 'Working…' : 'Run'}
              </button>
            </Form>
          )}
        </WithDataset>
        <Problem error={running.error} />
      </Card>
      <Card title="Tracked reports">
        <Loaded query={query}>
          {({ jobs }) => (
            <Table
              label="Tracked reports"
              rows={jobs.filter(({ kind }) => kind === 'analyze')}
              columns={JOBS}
              empty="No report yet."
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
