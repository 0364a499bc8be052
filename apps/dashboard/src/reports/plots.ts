import { show } from '../format.ts';
import { axis, COLORS, colorScale, type Option, tip } from '../ui/chart.tsx';
import type { Row } from './rows.tsx';

const MOST_BARS = 12;

/** The first rows, from the top down, each with a bar for each of `measures`. */
export function bars(
  rows: Row[],
  nameOf: (row: Row) => string,
  unit: string,
  measures: Record<string, string>,
): Option {
  const first = rows.slice(0, MOST_BARS);
  const series = Object.entries(measures).map(([key, name]) => ({
    type: 'bar',
    name,
    barMaxWidth: 18,
    label: {
      show: true,
      position: 'right',
      color: 'inherit',
      fontSize: 10,
      formatter: ({ value }: { value: number }) => show(value),
    },
    data: first.map((row) => row[key]),
  }));
  return {
    legend: series.length > 1 ? {} : undefined,
    tooltip: { trigger: 'axis', valueFormatter: show },
    xAxis: axis(unit, 'value', { scale: false }),
    yAxis: {
      type: 'category',
      inverse: true,
      data: first.map(nameOf),
      axisLabel: { width: 300, overflow: 'truncate', interval: 0 },
    },
    series,
  };
}

export function heatMap(grid: Row[], measure: string): Option {
  const scores = (key: string): number[] =>
    Array.from(
      { length: 1 + Math.max(...grid.map((cell) => Number(cell[key]))) },
      (_, score) => score,
    );
  const values = grid.map((cell) => Number(cell[measure]));
  return {
    tooltip: tip<number[]>(([r, f, value]) => `Recency ${r}, frequency ${f}\n${show(value)}`),
    xAxis: axis('Recency score (higher is more recent)', 'category', { data: scores('r') }),
    yAxis: axis('Frequency score', 'category', { data: scores('f') }),
    visualMap: colorScale(2, values),
    series: [
      {
        type: 'heatmap',
        label: {
          show: true,
          formatter: ({ value }: { value: number[] }) => show(Math.round(value[2]!)),
        },
        data: grid.map((cell, at) => [cell.r, cell.f, values[at]]),
      },
    ],
  };
}

export function salesAgainstBaseline(weeks: Row[]): Option {
  const sold = (name: string, promoted: boolean): object => ({
    type: 'bar',
    name,
    stack: 'sold',
    data: weeks.map((week) => (Number(week.promotedDays) > 0 === promoted ? week.quantity : null)),
  });
  return {
    legend: {},
    tooltip: { trigger: 'axis', valueFormatter: show },
    xAxis: axis('Week', 'category', { data: weeks.map(({ week }) => week) }),
    yAxis: axis('Units', 'value', { scale: false }),
    series: [
      sold('Unpromoted', false),
      sold('Promoted', true),
      {
        type: 'line',
        name: 'Baseline',
        symbol: 'circle',
        symbolSize: 8,
        color: COLORS[2],
        lineStyle: { width: 3 },
        data: weeks.map(({ baseline }) => baseline),
      },
    ],
  };
}

export function shareByDecile(deciles: Row[]): Option {
  return {
    tooltip: { trigger: 'axis', valueFormatter: (value: number) => `${show(value)}%` },
    xAxis: axis('Decile of customers', 'category', { data: deciles.map(({ decile }) => decile) }),
    yAxis: axis('Mean share of the range, %', 'value', { scale: false }),
    series: [{ type: 'bar', data: deciles.map(({ meanShare }) => 100 * Number(meanShare)) }],
  };
}
