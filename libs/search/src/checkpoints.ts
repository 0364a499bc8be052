import type { Score } from '@tunery/evaluation';

/** `[steps, score]`, with higher always better. */
export type Curve = [number, number][];

/** Gains below this share of the score are not worth more training. */
const FLAT = 0.001;
/** How far a projection must fall short before a trial is given up. */
const MARGIN = 0.005;

export interface EarlyStopping {
  checkpoints: readonly number[];
  /** Slow starters can sit on a plateau, so no curve counts as flat before this many steps. */
  warmup: number;
  /** The curve to beat; without one training goes on until it flattens. */
  incumbent: Curve | undefined;
  scoreAt(steps: number): Promise<Score>;
  gainOf(score: Score): number;
}

const peak = (curve: Curve): number => Math.max(...curve.map(([, value]) => value));

/** Generous: the last gain goes on for three more checkpoints, or all that the incumbent still gained. */
function isHopeless(curve: Curve, incumbent: Curve): boolean {
  const [[, before], [steps, now]] = curve.slice(-2) as [[number, number], [number, number]];
  const target = peak(incumbent);
  const incumbentThen = incumbent.findLast(([at]) => at <= steps)?.[1] ?? target;
  const hope = Math.max(peak(curve), now + Math.max(3 * (now - before), target - incumbentThen));
  return hope < target - MARGIN * Math.abs(target);
}

/** Trains once, scoring on the way, and keeps the best checkpoint. */
export async function trainWithEarlyStopping(
  task: EarlyStopping,
): Promise<{ steps: number; score: Score; curve: Curve }> {
  const curve: Curve = [];
  let best: { steps: number; score: Score; value: number } | undefined;
  let flat = 0;
  for (const steps of task.checkpoints) {
    const score = await task.scoreAt(steps);
    const value = task.gainOf(score);
    curve.push([steps, value]);
    if (!best || value > best.value + FLAT * Math.abs(best.value)) {
      best = { steps, score, value };
      flat = 0;
    } else if (++flat >= 2 && steps >= task.warmup) break;
    if (task.incumbent && curve.length >= 2 && isHopeless(curve, task.incumbent)) break;
  }
  return { steps: best!.steps, score: best!.score, curve };
}
