// What a search may know of time.
import { type Shape, shapeOf } from '@tunery/algorithms';
import type { Protocol, TuningPlan } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';
import { DAY, timelineOf } from '@tunery/evaluation';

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
  return {
    ...shapeOf(data),
    goal,
    ordered: ordered && data.has('time'),
    time: cutsByTime(protocol) ? time : undefined,
  };
}
