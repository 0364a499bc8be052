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
  testFile: string | undefined;
  request: Omit<LaunchStudy, 'dataset' | 'test' | 'warmStart'>;
  warmStart: TrialRecord[] | undefined;
  /** The study of that name, if it is being resumed. */
  stored: StudyView | undefined;
}

/** Gives the requests that open and run a recommender study. */
export default defineTask(import.meta.url, async (launch: Launch) => {
  const { file, testFile, request, warmStart, stored } = launch;
  const [{ loadDataset }, { planFor, runRequestOf }] = await Promise.all([
    import('@tunery/datasets'),
    import('@tunery/remote'),
  ]);
  const test = testFile === undefined ? undefined : await loadDataset(testFile);
  const options = { ...request, test, split: request.split as SearchOptions['split'], warmStart };
  const run = parseInput(runStudySchema, runRequestOf(options), 'option');
  const { plan, settings } = await planFor(await loadDataset(file), options, stored);
  const { study: name, experiment, tags } = request;
  return {
    open: parseInput(openStudySchema, { name, experiment, tags, plan, ...settings }, 'option'),
    run,
  };
});
