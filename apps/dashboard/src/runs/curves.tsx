import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { esc, get, MLFLOW, OWN } from '../api.ts';
import { show } from '../format.ts';
import { useParam } from '../route.ts';
import { axis, Chart, type Option } from '../ui/chart.tsx';
import { Card, Choice, Empty, Loaded } from '../ui/parts.tsx';
import { numberOf, type Point, type Run } from './mlflow.ts';

/** A series with this many steps is drawn as its envelope. */
const LONG = 10_000;

/** `[step, value]`. What is not finite is null, and leaves a gap. */
type Series = [number, number | null][];

async function seriesOf({ info, data }: Run, metric: string): Promise<Series> {
  const last = data.metrics?.find(({ key }) => key === metric);
  if (!last) return [];
  if (last.step >= LONG) return get(`${OWN}/runs/${info.run_id}/envelope?key=${esc(metric)}`);
  const { metrics = [] } = await get<{ metrics?: Point[] }>(
    `${MLFLOW}/metrics/get-history-bulk-interval?metric_key=${esc(metric)}&run_ids=${info.run_id}`,
  );
  return metrics.map((point) => [
    point.step,
    Number.isFinite(numberOf(point)) ? numberOf(point) : null,
  ]);
}

function curves(runs: Run[], metric: string, series: Series[]): Option {
  return {
    legend: runs.length > 1 ? { type: 'scroll' } : undefined,
    tooltip: { trigger: 'axis', valueFormatter: show },
    xAxis: axis('Step', 'value', { minInterval: 1 }),
    yAxis: axis(metric),
    series: series.map((data, at) => ({
      name: runs[at]!.info.run_name,
      type: 'line',
      showSymbol: data.length < 60,
      symbolSize: 7,
      lineStyle: { width: 1.5 },
      data,
    })),
  };
}

function Curve({ runs, metric }: { runs: Run[]; metric: string }): ReactNode {
  const query = useQuery({
    queryKey: ['curves', metric, runs.map(({ info }) => info.run_id)],
    queryFn: () => Promise.all(runs.map((run) => seriesOf(run, metric))),
    refetchInterval: runs.some(({ info }) => info.status === 'RUNNING') && 10_000,
  });
  return (
    <Loaded query={query}>
      {(series) => <Chart label={`${metric} by step`} option={curves(runs, metric, series)} />}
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
