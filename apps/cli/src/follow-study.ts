import type { TuneryClient } from '@tunery/client';
import { CancelledError, codeOf, type StudyResult, type StudyView } from '@tunery/contracts';
import type { Context } from './context.ts';
import { obstacleNotes } from './placement-flags.ts';
import { score } from './terminal/format.ts';

/** The part of the bar that stands for the trials. */
const SEARCH_SHARE = 0.9;

/** Shows a running study's progress, with the best score so far, until it has a result. */
export async function followStudy(
  context: Context,
  client: TuneryClient,
  name: string,
): Promise<StudyResult> {
  let [finished, share] = [0, 0];
  const noteObstacle = obstacleNotes(context);
  const onChange = ({
    obstacle,
    state,
    counts,
    best,
    run,
    secondsLeft,
    plan,
    progress,
  }: StudyView): void => {
    finished = counts.complete + counts.pruned + counts.failed;
    noteObstacle({ obstacle });
    if (state !== 'running' && state !== 'finishing') return;
    const steps =
      state === 'running'
        ? SEARCH_SHARE * (finished / (run?.trials ?? Infinity))
        : SEARCH_SHARE + ((1 - SEARCH_SHARE) * (progress?.done ?? 0)) / (progress?.total || 1);
    const byTime = run?.timeout && secondsLeft !== null ? 1 - secondsLeft / run.timeout : 0;
    // Under a timeout alone, the conclusion may begin at any share of it.
    const byClock = run?.timeout && !run.trials && secondsLeft;
    share = Math.min(Math.max(share, byTime, byClock ? 0 : steps), 0.99);
    if (state === 'finishing')
      return context.progress.show({ stage: 'testing and refitting', done: share, total: 1 });
    const detail = `${finished}${run?.trials ? `/${run.trials}` : ''} trials${best ? `  best ${plan?.metrics[0]} ${score(best.value)}` : ''}`;
    context.progress.show(
      { stage: 'tuning', done: share, total: (run?.trials ?? run?.timeout) ? 1 : 0 },
      detail,
    );
  };
  try {
    return await client.waitForStudy(name, { signal: context.call.signal, onChange });
  } catch (error) {
    if (codeOf(error) !== 'CANCELLED') throw error;
    throw new CancelledError(
      `Stopped, with ${finished} trials kept. To resume, run the command again with --study ${name}`,
    );
  }
}
