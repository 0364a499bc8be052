import type { JobView, ReportView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, OWN, useGet, V1 } from '../api.ts';
import { DatasetLink } from '../datasets/dataset-link.tsx';
import { show } from '../format.ts';
import { href, useParam, useRoute } from '../route.ts';
import { Choice, Empty, Loaded, Page } from '../ui/parts.tsx';
import { titleOf, VIEWS } from './views.tsx';

const FILTERS = { level: 'Level', group: 'Group', store: 'Store', period: 'Period' };

function Filter({
  name,
  label,
  values,
  value,
}: {
  name: string;
  label: string;
  values: string[];
  value: string;
}): ReactNode {
  const [, choose] = useParam(name);
  return (
    <Choice
      label={label}
      options={values.map((own) => [own, own || 'Whole chain'])}
      value={value}
      onChange={choose}
    />
  );
}

function Report({ id, report }: { id: string; report: ReportView }): ReactNode {
  const { query } = useRoute();
  const filters = Object.entries(FILTERS).flatMap(([name, label]) => {
    const values = report.scopes[name]?.map((own) => own ?? '');
    return values
      ? [
          {
            name,
            label,
            values,
            value: values.find((own) => own === query.get(name)) ?? values[0]!,
          },
        ]
      : [];
  });
  const { View } = VIEWS[report.report]!;
  const scope = Object.fromEntries(filters.map(({ name, value }) => [name, value]));
  return (
    <>
      {report.notes.map((note) => (
        <p key={note} className="notice">
          {note}
        </p>
      ))}
      {filters.length > 0 && (
        <div className="row">
          {filters.map((filter) => (
            <Filter key={filter.name} {...filter} />
          ))}
        </div>
      )}
      {report.count > 0 ? (
        <View id={id} scope={scope} report={report} />
      ) : (
        <Empty>Nothing passes this report's thresholds.</Empty>
      )}
    </>
  );
}

export function ReportPage({ id }: { id: string }): ReactNode {
  const query = useGet<ReportView>(`${OWN}/reports/${esc(id)}`);
  const { data } = query;
  const job = useGet<JobView>(`${V1}/jobs/${esc(id)}`).data;
  const note = data && job && (
    <>
      {show(data.count)} rows from <DatasetLink hash={job.dataset} /> ·{' '}
      <a href={href(['runs', data.runId])}>run and downloads</a>
    </>
  );
  return (
    <Page title={titleOf(data?.report)} note={note}>
      <Loaded query={query}>{(report) => <Report id={id} report={report} />}</Loaded>
    </Page>
  );
}
