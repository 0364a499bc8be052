import { z } from 'zod';
import { define } from '../descriptor.ts';
import { choice, dataBytes, optional, rounded } from './common.ts';

export const popularity = define({
  name: 'popularity',
  kind: 'baseline',
  summary: 'The items with the most users, ever or lately. The baseline to beat.',
  params: z.strictObject({
    windowDays: optional(z.number().gt(0), 'Count only this many days before the last event.'),
    halfLifeDays: optional(z.number().gt(0), "Halve a user's vote every this many days."),
  }),
  needs: [],
  needsOf: ({ windowDays, halfLifeDays }) =>
    (windowDays ?? halfLifeDays) ? { time: windowDays ? 'windowDays' : 'halfLifeDays' } : {},
  capabilities: [],
  searchSpace: ({ has, time }) => {
    if (!has.includes('time')) return { windowDays: choice(null), halfLifeDays: choice(null) };
    if (!time)
      return { windowDays: choice(null, 7, 30, 90), halfLifeDays: choice(null, 3, 14, 60) };
    const halfLives = [1 / 32, 1 / 8, 1 / 2, 2].map((windows) =>
      rounded(windows * time.windowDays),
    );
    return { windowDays: choice(null), halfLifeDays: choice(null, ...halfLives) };
  },
  startingPoints: () => [{ windowDays: null, halfLifeDays: null }],
  estimate: (shape) => ({ seconds: shape.rows * 1e-8, bytes: dataBytes(shape) }),
});
