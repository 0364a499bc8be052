import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { esc, get, MLFLOW } from '../api.ts';
import { useParam } from '../route.ts';
import { Card, Loaded, Page } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { ComparePlots } from './compare-plots.tsx';
import { Curves } from './curves.tsx';
import { cellOf, columnsOf, type Run, split } from './mlflow.ts';

export function ComparePage(): ReactNode {
  const [ids] = useParam('ids');
  const [all, setAll] = useParam('all');
  const query = useQuery({
    queryKey: ['compare', ids],
    queryFn: () =>
      Promise.all(
        ids
          .split(',')
          .filter(Boolean)
          .map(async (id) => (await get<{ run: Run }>(`${MLFLOW}/runs/get?run_id=${esc(id)}`)).run),
      ),
  });
  const table = (runs: Run[], title: string, kind: 'metrics' | 'params'): ReactNode => {
    const rows = columnsOf(runs, kind)
      .filter((name) => all || new Set(runs.map((run) => cellOf(run, name))).size > 1)
      .map((name) => ({ name }));
    const columns: Column<{ name: string }>[] = [
      { name: 'Name', value: ({ name }) => split(name)[1] },
      ...runs.map((run) => ({
        id: run.info.run_id,
        name: run.info.run_name || run.info.run_id,
        value: ({ name }: { name: string }) => cellOf(run, name),
      })),
    ];
    return (
      <Card title={title}>
        <Table label={title} rows={rows} columns={columns} empty="None differ." />
      </Card>
    );
  };
  const actions = (
    <label className="check">
      <input type="checkbox" checked={!all} onChange={() => setAll(all ? '' : 'yes')} />
      Only differences
    </label>
  );
  return (
    <Page title="Compare runs" actions={actions}>
      <Loaded query={query}>
        {(runs) => (
          <>
            <ComparePlots runs={runs} />
            {table(runs, 'Parameters', 'params')}
            {table(runs, 'Metrics', 'metrics')}
            <Curves runs={runs} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
