// Plots of how the search went.
import type { StudyEvent, TrialRecord } from '@tunery/contracts';
import { show } from '../format.ts';
import { axis, COLORS, type Option, tip } from '../ui/chart.tsx';
import { familyOf, grouped, isFeasible, objectiveName, ranked, signOf, valueOf } from './live.ts';

const GREY = '#9ca3af';
const legend = { type: 'scroll' };
const scored = (trials: TrialRecord[], state: string): TrialRecord[] =>
  trials.filter((trial) => trial.state === state && Number.isFinite(valueOf(trial)));

export function history({ study, trials }: StudyEvent): Option {
  const complete = scored(trials, 'complete');
  const best: [number, number][] = [];
  for (const trial of complete.filter(isFeasible)) {
    const last = best.at(-1);
    if (!last || signOf(study) * (valueOf(trial) - last[1]) > 0)
      best.push([trial.number, valueOf(trial)]);
  }
  if (best.length > 0) best.push([trials.length - 1, best.at(-1)![1]]);
  const dots = (name: string, own: TrialRecord[], at = 0): object => ({
    // Another shape once the colours come round again.
    symbol: ['circle', 'triangle', 'diamond'][Math.floor(at / COLORS.length) % 3],
    name,
    type: 'scatter',
    large: true,
    largeThreshold: 500,
    symbolSize: trials.length > 500 ? 4 : 9,
    data: own.map((trial) => [trial.number, valueOf(trial)]),
  });
  const pruned = scored(trials, 'pruned');
  return {
    legend,
    tooltip: tip<number[] | undefined>((point) =>
      point ? `Trial ${point[0]}: ${show(point[1])}` : '',
    ),
    xAxis: axis('Trial', 'value', { minInterval: 1 }),
    yAxis: axis(objectiveName(study)),
    series: [
      ...grouped(complete, familyOf).map(([name, own], at) => dots(name, own, at)),
      ...(pruned.length > 0
        ? [{ ...dots('pruned', pruned), color: GREY, symbol: 'emptyCircle', symbolSize: 5 }]
        : []),
      {
        name: 'best so far',
        type: 'line',
        step: 'end',
        showSymbol: false,
        color: '#e11d48',
        z: 1,
        data: best,
      },
    ],
  };
}

export function distribution({ study, trials }: StudyEvent): Option {
  return {
    legend,
    tooltip: { trigger: 'axis', valueFormatter: show },
    xAxis: axis(objectiveName(study)),
    yAxis: axis('Share of trials at or below', 'value', { min: 0, max: 1 }),
    series: grouped(scored(trials, 'complete'), familyOf).map(([name, own]) => ({
      name,
      type: 'line',
      step: 'end',
      showSymbol: own.length < 30,
      data: own
        .map(valueOf)
        .sort((a, b) => a - b)
        .map((value, at) => [value, (at + 1) / own.length]),
    })),
  };
}

export function intermediate({ trials }: StudyEvent): Option {
  return {
    tooltip: {
      formatter: (point: { seriesName: string; value: number[] }) =>
        `${point.seriesName}: ${show(point.value[1])}`,
    },
    xAxis: axis('Step', 'value', { minInterval: 1 }),
    yAxis: axis('Value'),
    series: trials
      .filter((trial) => trial.intermediate.length > 0)
      .slice(-100)
      .map((trial) => ({
        name: `Trial ${trial.number} (${trial.state})`,
        type: 'line',
        symbolSize: 4,
        color: trial.state === 'pruned' ? GREY : COLORS[0],
        lineStyle: { width: 1, opacity: 0.6 },
        data: trial.intermediate,
      })),
  };
}

interface Drawing {
  value(dimension: number): number;
  coord(point: number[]): [number, number];
  visual(name: string): string;
}

export function timeline({ trials }: StudyEvent): Option {
  const started = trials.filter((trial) => trial.startedAt !== null);
  const workers = [...new Set(started.map((trial) => trial.worker ?? ''))];
  const colors: Record<string, string | undefined> = {
    complete: COLORS[0],
    running: COLORS[2],
    failed: COLORS[7],
  };
  const renderItem = (_: unknown, api: Drawing): object => {
    const [x, y] = api.coord([api.value(1), api.value(0)]);
    const [end] = api.coord([api.value(2), api.value(0)]);
    return {
      type: 'rect',
      shape: { x, y: y - 10, width: Math.max(1, end - x - 1), height: 20 },
      style: { fill: api.visual('color') },
    };
  };
  return {
    legend,
    tooltip: tip<number[]>(
      ([, from, to, number]) => `Trial ${number}: ${show((to! - from!) / 1000)} s`,
    ),
    xAxis: axis('', 'time'),
    yAxis: { type: 'category', data: workers, axisLabel: { width: 110, overflow: 'truncate' } },
    series: grouped(started, (trial) => trial.state).map(([name, own]) => ({
      name,
      type: 'custom',
      renderItem,
      color: colors[name] ?? GREY,
      encode: { x: [1, 2], y: 0 },
      data: own.map((trial) => [
        workers.indexOf(trial.worker ?? ''),
        trial.startedAt,
        trial.finishedAt ?? Date.now(),
        trial.number,
      ]),
    })),
  };
}

/** The first two objectives; the front is that of all of them. */
export function pareto(live: StudyEvent): Option {
  const { study } = live;
  const beats = (a: TrialRecord, b: TrialRecord): boolean => {
    const gains = a.values!.map((value, at) => signOf(study, at) * (value - b.values![at]!));
    return gains.every((gain) => gain >= 0) && gains.some((gain) => gain > 0);
  };
  const all = ranked(live);
  let front: TrialRecord[] = [];
  for (const trial of all.filter(isFeasible)) {
    if (!front.some((other) => beats(other, trial)))
      front = [...front.filter((other) => !beats(trial, other)), trial];
  }
  const point = ({ values, number }: TrialRecord): unknown[] => [values![0], values![1], number];
  return {
    legend,
    tooltip: tip<number[]>(([x, y, number]) => `Trial ${number}: ${show(x)}, ${show(y)}`),
    xAxis: axis(objectiveName(study)),
    yAxis: axis(objectiveName(study, 1)),
    series: [
      {
        name: 'other trials',
        type: 'scatter',
        color: GREY,
        data: all.filter((trial) => !front.includes(trial)).map(point),
      },
      { name: 'front', type: 'scatter', color: COLORS[0], symbolSize: 12, data: front.map(point) },
    ],
  };
}
