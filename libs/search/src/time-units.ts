// What a search may know of time.
import { type Shape, shapeOf } from '@tunery/algorithms';
import { countsRepeats, type Protocol, type TuningPlan } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { DAY, timelineOf } from '@tunery/evaluation';
import { followRates } from './kind-weights.ts';

/** The default window, whatever a study's own is, so that a setting's range does not depend on the split. */
const WINDOW_SHARE = 0.1;

const cutsByTime = ({ split }: Protocol): boolean => split === 'rolling' || split === 'temporal';

/** The units of time settings. They come from before the test window, which so cannot sway a range. */
export async function timeUnitsOf(
  data: Dataset,
  protocol: Protocol,
  testIsAside: boolean,
): Promise<TuningPlan['time']> {
  const hidden = testIsAside && cutsByTime(protocol) ? [protocol.testShare] : [];
  const timeline = await timelineOf(data, [WINDOW_SHARE, ...hidden]);
  if (!timeline || timeline.positions) return undefined;
  const [start, end = timeline.end] = timeline.cuts as [number, number?];
  const spanDays = (end - timeline.start) / DAY;
  // Coarse times can put a whole window at one moment.
  const windowDays = end > start ? (end - start) / DAY : WINDOW_SHARE * spanDays;
  return windowDays > 1e-7 && spanDays < 1e10 ? { windowDays, spanDays } : undefined;
}

/** A time setting is searched only under a split that can tell whether it helps. */
export function searchShape(data: Dataset, protocol: Protocol, time: TuningPlan['time']): Shape {
  const { goal, split } = protocol;
  const ordered = goal !== 'cart' && (cutsByTime(protocol) || split === 'leave-last-out');
  const shape = shapeOf(data);
  // Half of what precedes the test, so that a sample's own quantile cannot reach into it.
  const early = (1 - protocol.testShare) / 2;
  const measured =
    shape.kinds &&
    countsRepeats(goal) &&
    cutsByTime(protocol) &&
    followRates(data, shape.kinds, early);
  return {
    ...shape,
    ...(measured && { kinds: measured }),
    goal,
    ordered: ordered && data.has('time'),
    time: cutsByTime(protocol) ? time : undefined,
  };
}
