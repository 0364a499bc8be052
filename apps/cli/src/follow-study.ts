import type { TuneryClient } from '@tunery/client';
import { CancelledError, codeOf, type StudyResult, type StudyView } from '@tunery/contracts';
import type { Context } from './context.ts';
import { obstacleNotes } from './placement-flags.ts';
import { score } from './terminal/format.ts';

/** Shows a running study's progress, with the best score so far, until it has a result. */
export async function followStudy(
  context: Context,
  client: TuneryClient,
  name: string,
): Promise<StudyResult> {
  let finished = 0;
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
    if (state === 'finishing')
      context.progress.show({
        ...(progress ?? { done: 0, total: 3 }),
        stage: 'testing and refitting',
      });
    if (state !== 'running') return;
    const byTime = run?.timeout ? 1 - (secondsLeft ?? 0) / run.timeout : 0;
    const share = Math.max(finished / (run?.trials ?? Infinity), byTime);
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
