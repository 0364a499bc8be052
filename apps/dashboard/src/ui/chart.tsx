import type { EChartsCoreOption, EChartsType } from 'echarts/core';
import { type KeyboardEvent, type ReactNode, useEffect, useRef, useState } from 'react';
import { show } from '../format.ts';
import { useTheme } from './theme.ts';

export type Option = EChartsCoreOption;
export const COLORS = [
  '#6366f1',
  '#f59e0b',
  '#10b981',
  '#ec4899',
  '#0ea5e9',
  '#a855f7',
  '#84cc16',
  '#ef4444',
  '#14b8a6',
  '#a16207',
];
const RAMP = ['#fde68a', '#5eead4', '#0ea5e9', '#4f46e5'];

// Fetched beside the first page, which does not wait for it.
const library = import('./echarts.ts');

function themeOf(dark: boolean): object {
  const [text, line, card] = dark
    ? ['#a3a9b8', '#2a2e3b', '#181b24']
    : ['#565d6d', '#e7e9ef', '#fff'];
  const label = { color: text };
  const axis = {
    axisLabel: { ...label, hideOverlap: true },
    nameTextStyle: label,
    axisLine: { lineStyle: { color: line } },
    axisTick: { show: false },
    splitLine: { lineStyle: { color: line } },
  };
  return {
    color: COLORS,
    textStyle: { fontFamily: 'system-ui, sans-serif' },
    valueAxis: axis,
    logAxis: axis,
    timeAxis: axis,
    categoryAxis: axis,
    legend: { textStyle: label, pageTextStyle: label, top: 0, itemHeight: 10, itemWidth: 16 },
    visualMap: { textStyle: label },
    graph: { label },
    tooltip: { backgroundColor: card, borderColor: line, textStyle: { color: text } },
  };
}

export function axis(name: string, type = 'value', more: object = {}): object {
  const numbers = type === 'value' || type === 'log';
  const axisLabel = numbers ? { formatter: (value: number) => String(+value.toPrecision(6)) } : {};
  return { name, type, scale: true, nameLocation: 'middle', nameGap: 28, axisLabel, ...more };
}

export function colorScale(dimension: number, values: number[], reversed = false): object {
  const [min, max] = [Math.min(...values), Math.max(...values)];
  const color = reversed ? RAMP.toReversed() : RAMP;
  return {
    type: 'continuous',
    dimension,
    min,
    max,
    right: 0,
    top: 'middle',
    itemWidth: 10,
    text: [show(max), show(min)],
    inRange: { color },
  };
}

/** A tooltip whose text is made from the hovered point. */
export function tip<Value>(text: (value: Value) => string): object {
  return { formatter: ({ value }: { value: Value }) => text(value) };
}

const STEPS: Record<string, [series: number, point: number]> = {
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
};

/** Where an arrow key leads from a point: left and right along its series, up and down to another. */
function stepped(option: Option, [series, point]: [number, number], key: string): [number, number] {
  const all = [option.series ?? []].flat() as { data?: unknown[] }[];
  const within = (at: number, length = 0): number => Math.max(0, Math.min(at, length - 1));
  const next = within(series + STEPS[key]![0], all.length);
  return [next, within(point + STEPS[key]![1], all[next]?.data?.length)];
}

export function Chart({
  label,
  option,
  height = 300,
}: {
  label: string;
  option: Option;
  height?: number;
}): ReactNode {
  const box = useRef<HTMLDivElement>(null);
  const [chart, setChart] = useState<EChartsType>();
  const theme = useTheme();
  useEffect(() => {
    let made: EChartsType | undefined;
    let gone = false;
    const observer = new ResizeObserver(() => {
      // A graph cannot be laid out in no room, which a window has for an instant while it is printed.
      const width = box.current?.clientWidth ?? 0;
      if (width > 50 && made?.getWidth() !== width) made?.resize();
    });
    observer.observe(box.current!);
    void library.then(
      ({ init }) => gone || setChart((made = init(box.current, themeOf(theme === 'dark')))),
    );
    return () => {
      gone = true;
      observer.disconnect();
      made?.dispose();
    };
  }, [theme]);
  useEffect(() => {
    if (!chart || chart.isDisposed()) return;
    const top = option.legend ? 36 : 14;
    const grid = {
      left: 16,
      right: option.visualMap ? 76 : 20,
      top,
      bottom: 8,
      outerBoundsMode: 'same',
    };
    // Drawn on the canvas, so that users' text never becomes HTML.
    const tooltip = { ...(option.tooltip as object), renderMode: 'richText', confine: true };
    chart.setOption({ animation: false, grid, ...option, tooltip }, true);
    box.current?.setAttribute('data-drawn', '');
  }, [chart, option]);
  const place = useRef<[number, number]>([0, -1]);
  const move = (event: KeyboardEvent): void => {
    if (!Object.hasOwn(STEPS, event.key)) return;
    event.preventDefault();
    const [seriesIndex, dataIndex] = (place.current = stepped(option, place.current, event.key));
    chart?.dispatchAction({ type: 'downplay' });
    for (const type of ['highlight', 'showTip'])
      chart?.dispatchAction({ type, seriesIndex, dataIndex });
  };
  return (
    <div
      ref={box}
      className="chart"
      role="img"
      aria-label={label}
      style={{ height }}
      tabIndex={0}
      onKeyDown={move}
      onBlur={() => chart?.dispatchAction({ type: 'hideTip' })}
    />
  );
}
