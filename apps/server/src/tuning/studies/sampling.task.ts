import {
  ConflictError,
  InputError,
  type StudySettings,
  type TrialProgress,
  type TrialRecord,
} from '@tunery/contracts';
import { parseSpace, Search, TrialDraft } from '@tunery/tuning';
import { defineTask } from '../../platform/helpers/task.ts';

export type Question =
  /** Starts the trial. Without a space, the study's own. */
  | { ask: { space: Record<string, unknown> | undefined } }
  /** Takes further values in a trial that has begun. */
  | { suggest: Record<string, unknown> }
  | { report: { step: number; value: number | null } };

interface Asked {
  /** Differs whenever the settings may. */
  key: string;
  name: string;
  settings: StudySettings;
  /** The records, as JSON, that changed between two revisions of the study. */
  news: { since: number; revision: number; trials: string[] };
  trial: TrialRecord;
  lease: string;
  question: Question;
}

export interface Decision {
  progress: Partial<TrialProgress>;
  prune?: boolean;
}

interface History {
  revision: number;
  search: Search;
  trials: TrialRecord[];
  /** By lease. A draft holds the joint sample of which each suggestion gives a part. */
  drafts: Map<string, TrialDraft>;
}

export const KEPT_HISTORIES = 32;
const KEPT_DRAFTS = 256;
const histories = new Map<string, History>();

/** Puts `value` last, and drops the first if there are too many. */
export function keep<Key, Value>(map: Map<Key, Value>, key: Key, value: Value, most: number): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > most) map.delete(map.keys().next().value!);
}

function draftOf(history: History, { name, settings, trial, lease }: Asked): TrialDraft {
  const taken = Object.entries(trial.distributions);
  const known = history.drafts.get(lease);
  const isCurrent =
    known?.number === trial.number &&
    taken.every(([param]) => known.progress.params[param] === trial.params[param]);
  if (known && isCurrent) return known;
  // Another process began this trial. Its seed would give the next value the first one's luck.
  const seed = (settings.seed + taken.length) % 2 ** 32;
  const search = taken.length > 0 ? new Search(name, { ...settings, seed }) : history.search;
  const draft = new TrialDraft(trial, search, history);
  for (const [param, distribution] of taken) draft.take(param, distribution);
  keep(history.drafts, lease, draft, KEPT_DRAFTS);
  return draft;
}

function decide(history: History, asked: Asked): Decision {
  const { search, trials } = history;
  const { trial, question } = asked;
  if ('report' in question) {
    const draft = new TrialDraft(trial, search, history, trial);
    draft.report(question.report.value ?? NaN, question.report.step);
    const prune = draft.shouldPrune();
    return { prune, progress: { intermediate: trial.intermediate, rungs: trial.rungs } };
  }
  const given = 'ask' in question ? question.ask.space : question.suggest;
  const space = given ? parseSpace(given) : search.space;
  if (!space) throw new InputError('Give a "space" with this request, or when opening the study.');
  if ('ask' in question) {
    if (search.isExhausted(trials))
      throw new ConflictError('Every configuration in the space has been run.');
    history.drafts.delete(asked.lease);
  }
  const draft = draftOf(history, asked);
  draft.takeSpace(space);
  const { params, distributions } = draft.progress;
  // An enqueued value waits among the params until it is asked for.
  const waiting = 'ask' in question && Object.keys(space).length > 0 ? {} : trial.params;
  return { progress: { params: { ...waiting, ...params }, distributions } };
}

/** Samples and prunes. It keeps each study's history, and gives nothing if the news does not reach back to that. */
export default defineTask(import.meta.url, async (asked: Asked): Promise<Decision | undefined> => {
  const { key, name, settings, news } = asked;
  const history = histories.get(key) ?? {
    revision: 0,
    search: new Search(name, settings),
    trials: [],
    drafts: new Map(),
  };
  if (history.revision < news.since) return undefined;
  keep(histories, key, history, KEPT_HISTORIES);
  for (const json of news.trials) {
    const trial = JSON.parse(json) as TrialRecord;
    history.trials[trial.number] = trial;
  }
  history.revision = news.revision;
  return decide(history, asked);
});
