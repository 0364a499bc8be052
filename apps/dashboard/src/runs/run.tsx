import type { ReactNode } from 'react';
import { esc, MLFLOW, useGet } from '../api.ts';
import { duration, when } from '../format.ts';
import { href } from '../route.ts';
import { DeleteButton } from '../ui/delete-button.tsx';
import { Badge, Card, Loaded, Page } from '../ui/parts.tsx';
import { Pairs } from '../ui/table.tsx';
import { Artifacts } from './artifacts.tsx';
import { Curves } from './curves.tsx';
import { numberOf, parentOf, type Run, statusOf, tagOf } from './mlflow.ts';

function About({ run }: { run: Run }): ReactNode {
  const { start_time, end_time, experiment_id } = run.info;
  const [parent, study] = [parentOf(run), tagOf(run.data.tags, 'tunery.study')];
  const report = tagOf(run.data.params, 'report') && tagOf(run.data.tags, 'tunery.job');
  return (
    <>
      <Badge text={statusOf(run)} /> {when(start_time)}
      {end_time && ` · ${duration((end_time - start_time) / 1000)}`} ·{' '}
      <a href={href(['experiments', experiment_id])}>experiment</a>
      {parent && (
        <>
          {' '}
          · <a href={href(['runs', parent])}>parent run</a>
        </>
      )}
      {report && (
        <>
          {' '}
          · <a href={href(['reports', report])}>report</a>
        </>
      )}
      {study && (
        <>
          {' '}
          · <a href={href(['studies', study])}>study</a>
        </>
      )}
    </>
  );
}

export function RunPage({ id }: { id: string }): ReactNode {
  const query = useGet<{ run: Run }>(`${MLFLOW}/runs/get?run_id=${esc(id)}`, 10_000);
  const found = query.data?.run;
  const actions = found && (
    <DeleteButton
      loss="Delete this run with its metrics and artifacts? An MLflow client can restore it until tunery gc runs. Its child runs and registered versions stay."
      request={[`${MLFLOW}/runs/delete`, { run_id: id }]}
      after={['experiments', found.info.experiment_id]}
    />
  );
  return (
    <Page
      title={found?.info.run_name || 'Run'}
      note={found && <About run={found} />}
      actions={actions}
    >
      <Loaded query={query}>
        {({ run }) => (
          <>
            <Curves runs={[run]} />
            <div className="grid">
              <Card title="Metrics">
                <Pairs
                  label="Metrics"
                  pairs={(run.data.metrics ?? []).map((point) => ({
                    key: point.key,
                    value: numberOf(point),
                  }))}
                />
              </Card>
              <Card title="Parameters">
                <Pairs label="Parameters" pairs={run.data.params ?? []} />
              </Card>
            </div>
            <Artifacts run={run} />
            <Card title="Tags">
              <Pairs label="Tags" pairs={run.data.tags ?? []} />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
