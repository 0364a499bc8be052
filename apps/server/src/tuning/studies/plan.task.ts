import {
  type LaunchStudy,
  openStudySchema,
  parseInput,
  runStudySchema,
  type StudyView,
  type TrialRecord,
} from '@tunery/contracts';
import type { SearchOptions } from '@tunery/search';
import { defineTask } from '../../platform/helpers/task.ts';

interface Launch {
  /** A saved dataset. */
  file: string;
  request: Omit<LaunchStudy, 'dataset' | 'warmStart'>;
  warmStart: TrialRecord[] | undefined;
  /** The study of that name, if it is being resumed. */
  stored: StudyView | undefined;
}

/** Gives the requests that open and run a recommender study. */
export default defineTask(import.meta.url, async ({ file, request, warmStart, stored }: Launch) => {
  const [{ loadDataset }, { planFor, runRequestOf }] = await Promise.all([
    import('@tunery/datasets'),
    import('@tunery/remote'),
  ]);
  const options = { ...request, split: request.split as SearchOptions['split'], warmStart };
  const run = parseInput(runStudySchema, runRequestOf(options), 'option');
  const { plan, settings } = await planFor(await loadDataset(file), options, stored);
  const { study: name, experiment } = request;
  return {
    open: parseInput(openStudySchema, { name, experiment, plan, ...settings }, 'option'),
    run,
  };
});
