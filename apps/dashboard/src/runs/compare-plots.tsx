import type { ReactNode } from 'react';
import { useParam } from '../route.ts';
import { axis, Chart, type Option, tip } from '../ui/chart.tsx';
import { Card, Choice } from '../ui/parts.tsx';
import { cellOf, columnsOf, type Run, split } from './mlflow.ts';

const MOST_AXES = 6;
/** What a trial logs beside its score. */
const BOOKKEEPING = /^metrics\.(seconds|folds|margin|intermediate)$/;

/** Params are text, so a column is numeric if every run's cell reads as a number. */
function scaleOf(runs: Run[], column: string): { cells: (string | number | null)[]; axis: object } {
  const cells = runs.map((run) => cellOf(run, column) ?? null);
  const name = split(column)[1];
  if (cells.every((cell) => cell === null || (cell !== '' && !Number.isNaN(Number(cell)))))
    return { cells: cells.map((cell) => (cell === null ? null : Number(cell))), axis: axis(name) };
  const texts = cells.map((cell) => String(cell ?? '–'));
  return { cells: texts, axis: axis(name, 'category', { data: [...new Set(texts)] }) };
}

const nameOf = ({ info }: Run): string => info.run_name || info.run_id;

function scatter(runs: Run[], across: string, up: string): Option {
  const [x, y] = [scaleOf(runs, across), scaleOf(runs, up)];
  const data = runs.map((run, at) => [x.cells[at], y.cells[at], nameOf(run)]);
  return {
    tooltip: tip(([, value, name]: unknown[]) => `${String(name)}: ${String(value)}`),
    xAxis: x.axis,
    yAxis: y.axis,
    series: [{ type: 'scatter', symbolSize: 12, data }],
  };
}

function parallel(runs: Run[], columns: string[]): Option {
  const scales = columns.map((column) => scaleOf(runs, column));
  const placed = { nameLocation: 'end', nameGap: 16, splitLine: { show: false } };
  return {
    legend: { type: 'scroll' },
    parallel: { left: 40, right: 60, top: 64, bottom: 16 },
    parallelAxis: scales.map((scale, dim) => ({ ...scale.axis, ...placed, dim })),
    series: runs.map((run, at) => ({
      type: 'parallel',
      name: nameOf(run),
      lineStyle: { width: 2, opacity: 0.8 },
      data: [scales.map(({ cells }) => cells[at])],
    })),
  };
}

/** A metric against whatever differs between the runs. */
export function ComparePlots({ runs }: { runs: Run[] }): ReactNode {
  const differs = (column: string): boolean =>
    new Set(runs.map((run) => cellOf(run, column)).filter((cell) => cell !== undefined)).size > 1;
  const [params, metrics] = (['params', 'metrics'] as const).map((kind) =>
    columnsOf(runs, kind).filter(differs),
  ) as [string[], string[]];
  const [across, setAcross] = useParam('x', params[0] ?? metrics.at(-1));
  const [up, setUp] = useParam('y', metrics.find((name) => !BOOKKEEPING.test(name)) ?? metrics[0]);
  if (metrics.length === 0) return null;
  // A line would cross the axis of a param that its run lacks, as if it had a value there.
  const shared = params.filter((name) => runs.every((run) => cellOf(run, name) !== undefined));
  const actions = (
    <>
      <Choice
        label="Across"
        options={[...params, ...metrics]}
        value={across}
        onChange={setAcross}
      />
      <Choice label="Up" options={metrics} value={up} onChange={setUp} />
    </>
  );
  return (
    <div className="grid">
      <Card title="Scatter plot" actions={actions}>
        <Chart label="Runs as points" option={scatter(runs, across, up)} />
      </Card>
      {shared.length > 0 && (
        <Card title="Parallel coordinates">
          <Chart
            label="Runs as lines"
            option={parallel(runs, [...shared.slice(0, MOST_AXES - 1), up])}
          />
        </Card>
      )}
    </div>
  );
}
