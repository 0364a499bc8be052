import type { Estimate, Rollout } from '@tunery/contracts';
import { show } from '../format.ts';
import { axis, COLORS, type Option } from '../ui/chart.tsx';

export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
export const signed = (share: number): string => (share < 0 ? '' : '+') + percent(share);
export const range = ({ low, high }: Estimate): string => `${signed(low)} to ${signed(high)}`;

/** The lift and its interval at each look, against the line of no difference. */
export function liftPlot({ looks }: Rollout): Option {
  const points = (key: keyof Estimate): number[][] => looks.map((look) => [look.at, look[key]]);
  const line = { type: 'line', color: COLORS[0], showSymbol: looks.length < 3 };
  // The band is the interval's width, stacked on its lower edge.
  const edge = { ...line, stack: 'interval', stackStrategy: 'all', lineStyle: { opacity: 0.35 } };
  return {
    tooltip: {
      trigger: 'axis',
      formatter: ([point]: { dataIndex: number }[]) => {
        const look = looks[point!.dataIndex]!;
        return `${show(look.users)} users: ${signed(look.estimate)} (${range(look)})`;
      },
    },
    xAxis: axis('Time', 'time'),
    yAxis: axis('Lift', 'value', {
      nameGap: 48,
      axisLabel: { formatter: (share: number) => `${+(100 * share).toFixed(1)}%` },
    }),
    series: [
      { ...line, name: 'lift', data: points('estimate'), z: 3 },
      { ...edge, name: 'low', data: points('low') },
      {
        ...edge,
        name: 'width',
        data: looks.map(({ at, low, high }) => [at, high - low]),
        areaStyle: { opacity: 0.15 },
      },
      {
        name: 'no difference',
        type: 'line',
        color: '#9ca3af',
        showSymbol: false,
        lineStyle: { type: 'dashed' },
        data: looks.map(({ at }) => [at, 0]),
      },
    ],
  };
}
