// Plots of how the parameters bear on the objective.
import type { Distribution, TrialRecord } from '@tunery/contracts';
import { show } from '../format.ts';
import { axis, colorScale, type Option, tip } from '../ui/chart.tsx';
import { valueOf } from './live.ts';

const CELLS = 28;
const MAX_LINES = 500;

export interface Sample {
  /** The complete ones, best first, then the pruned. */
  trials: TrialRecord[];
  space: Map<string, Distribution>;
  objective: string;
  minimize: boolean;
}

function axisOf({ space }: Sample, name: string): object {
  const range = space.get(name)!;
  if (range.type === 'categorical')
    return axis(name, 'category', { data: range.choices.map(String) });
  return axis(name, range.log ? 'log' : 'value');
}

function cellOf({ space }: Sample, trial: TrialRecord, name: string): unknown {
  const value = trial.params[name];
  return value !== undefined && space.get(name)?.type === 'categorical' ? String(value) : value;
}

export function parallel(sample: Sample): Option {
  const { trials, space, objective } = sample;
  const names = [...space.keys()];
  const stride = Math.ceil(trials.length / MAX_LINES);
  const shown = trials.filter((_, at) => at % stride === 0).reverse();
  const axes = [...names.map((name) => axisOf(sample, name)), axis(objective)];
  return {
    parallel: { left: 50, right: 150, top: 36, bottom: 16 },
    parallelAxis: axes.map((one, dim) => ({
      ...one,
      dim,
      nameLocation: 'end',
      nameGap: 16,
      splitLine: { show: false },
    })),
    visualMap: colorScale(names.length, trials.map(valueOf), sample.minimize),
    series: [
      {
        type: 'parallel',
        lineStyle: { width: 1.5, opacity: 0.7 },
        data: shown.map((trial) => [
          ...names.map((name) => cellOf(sample, trial, name)),
          valueOf(trial),
        ]),
      },
    ],
  };
}

export function slice(sample: Sample, name: string): Option {
  const data = sample.trials
    .filter((trial) => name in trial.params)
    .map((trial) => [cellOf(sample, trial, name), valueOf(trial), trial.number]);
  return {
    tooltip: tip<unknown[]>(([x, y, number]) => `Trial ${number}\n${name}: ${show(x)}\n${show(y)}`),
    xAxis: axisOf(sample, name),
    yAxis: axis(sample.objective),
    series: [{ type: 'scatter', symbolSize: data.length > 500 ? 4 : 9, data }],
  };
}

/** A parameter's cells, and a trial's place among them from 0 to 1. */
function gridOf(
  sample: Sample,
  name: string,
): { labels: string[]; place: (trial: TrialRecord) => number } {
  const range = sample.space.get(name)!;
  if (range.type === 'categorical') {
    const labels = range.choices.map(String);
    return {
      labels,
      place: (trial) => (labels.indexOf(String(trial.params[name])) + 0.5) / labels.length,
    };
  }
  const [warp, unwarp] = range.log ? [Math.log, Math.exp] : [Number, Number];
  const [low, width] = [warp(range.low), warp(range.high) - warp(range.low) || 1];
  return {
    labels: Array.from({ length: CELLS }, (_, at) =>
      String(+unwarp(low + (width * (at + 0.5)) / CELLS).toPrecision(3)),
    ),
    place: (trial) => (warp(Number(trial.params[name])) - low) / width,
  };
}

/** The objective between the trials, by inverse-distance weighting, in ten bands. */
export function contour(sample: Sample, xName: string, yName: string): Option {
  const [x, y] = [gridOf(sample, xName), gridOf(sample, yName)];
  const points = sample.trials
    .filter(({ params }) => xName in params && yName in params)
    .map((trial) => [x.place(trial), y.place(trial), valueOf(trial)] as const);
  const values = points.map(([, , value]) => value);
  const low = Math.min(...values);
  const band = (Math.max(...values) - low) / 10 || 1;
  const cells = x.labels.flatMap((_, i) =>
    y.labels.map((_label, j) => {
      let [sum, weights] = [0, 0];
      for (const [px, py, value] of points) {
        const squared =
          (px - (i + 0.5) / x.labels.length) ** 2 + (py - (j + 0.5) / y.labels.length) ** 2;
        const weight = 1 / (squared + 1e-4) ** 2;
        sum += weight * value;
        weights += weight;
      }
      return [i, j, low + Math.round((sum / weights - low) / band) * band];
    }),
  );
  const unit = { type: 'value', min: 0, max: 1, show: false };
  return {
    tooltip: tip<number[]>(([, , value]) => show(value)),
    xAxis: [axis(xName, 'category', { data: x.labels }), unit],
    yAxis: [axis(yName, 'category', { data: y.labels }), unit],
    visualMap: { ...colorScale(2, values, sample.minimize), seriesIndex: 0 },
    series: [
      { type: 'heatmap', progressive: 0, data: cells },
      {
        type: 'scatter',
        xAxisIndex: 1,
        yAxisIndex: 1,
        symbolSize: 6,
        itemStyle: { color: '#111', borderColor: '#fff' },
        data: points.slice(0, MAX_LINES),
      },
    ],
  };
}

export function importance(shares: Record<string, number>): Option {
  const rows = Object.entries(shares)
    .sort(([, a], [, b]) => a - b)
    .slice(-10);
  return {
    tooltip: { valueFormatter: show },
    xAxis: axis('Importance', 'value', { min: 0 }),
    yAxis: { type: 'category', data: rows.map(([name]) => name) },
    series: [
      { name: 'Importance', type: 'bar', barMaxWidth: 22, data: rows.map(([, share]) => share) },
    ],
  };
}
