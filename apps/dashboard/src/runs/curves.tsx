import type { ReactNode } from 'react';
import { esc, MLFLOW, useGet } from '../api.ts';
import { show } from '../format.ts';
import { useParam } from '../route.ts';
import { axis, Chart, type Option } from '../ui/chart.tsx';
import { Card, Choice, Empty, Loaded } from '../ui/parts.tsx';
import { numberOf, type Point, type Run } from './mlflow.ts';

function curves(runs: Run[], metric: string, points: Point[]): Option {
  return {
    legend: runs.length > 1 ? { type: 'scroll' } : undefined,
    tooltip: { trigger: 'axis', valueFormatter: show },
    xAxis: axis('Step', 'value', { minInterval: 1 }),
    yAxis: axis(metric),
    series: runs.map(({ info }) => {
      // What is not finite leaves a gap.
      const data = points
        .filter((point) => point.run_id === info.run_id)
        .map((point) => [point.step, Number.isFinite(numberOf(point)) ? numberOf(point) : null]);
      return {
        name: info.run_name,
        type: 'line',
        showSymbol: data.length < 60,
        symbolSize: 7,
        lineStyle: { width: 1.5 },
        data,
      };
    }),
  };
}

function Curve({ runs, metric }: { runs: Run[]; metric: string }): ReactNode {
  const ids = runs.map(({ info }) => `&run_ids=${info.run_id}`).join('');
  const live = runs.some(({ info }) => info.status === 'RUNNING');
  const query = useGet<{ metrics?: Point[] }>(
    `${MLFLOW}/metrics/get-history-bulk-interval?metric_key=${esc(metric)}&max_results=1500${ids}`,
    live ? 10_000 : undefined,
  );
  return (
    <Loaded query={query}>
      {({ metrics = [] }) => (
        <Chart label={`${metric} by step`} option={curves(runs, metric, metrics)} />
      )}
    </Loaded>
  );
}

export function Curves({ runs }: { runs: Run[] }): ReactNode {
  const longestFirst = runs
    .flatMap((run) => run.data.metrics ?? [])
    .sort((a, b) => b.step - a.step);
  const names = [...new Set(longestFirst.map(({ key }) => key))];
  const [metric, setMetric] = useParam('metric', names[0]);
  return (
    <Card
      title="Metric curves"
      actions={
        metric && <Choice label="Metric" options={names} value={metric} onChange={setMetric} />
      }
    >
      {metric ? <Curve runs={runs} metric={metric} /> : <Empty>No metric has been logged.</Empty>}
    </Card>
  );
}
