// Where a study's winner gains on the plain list, and where it does not. Both are fitted again on
// what the search saw, so this is worked out on demand and costs a study nothing.
import { fit, type Model, plainLists, type Setting } from '@tunery/algorithms';
import {
  bestListOf,
  type CallOptions,
  type EvidenceExample,
  type EvidenceGroup,
  type StudyEvidence,
  type StudyResult,
  type TrialRecord,
  type TuningPlan,
} from '@tunery/contracts';
import { catalogOfRows, Dataset } from '@tunery/datasets';
import { parseMetric } from '@tunery/evaluation';
import { foldScoresOf } from './racing.ts';
import { cutData, disposeData, protocolOf, type SearchData } from './search-data.ts';
import { type TestCase, testCases } from './test-cases.ts';

const MOST_CASES = 3000;
const SHOWN_ITEMS = 10;
/** The share of the items, by their number of events, that counts as popular. */
const POPULAR = 0.2;

export interface FinishedStudy {
  plan: TuningPlan;
  seed: number;
  result: StudyResult;
  /** The winning trial. */
  trial: TrialRecord | undefined;
}

interface Answered extends TestCase {
  winner: string[];
  list: string[];
}

async function windowsOf(
  { plan, seed, result, trial }: FinishedStudy,
  { folds }: SearchData,
  list: Setting,
  call: CallOptions,
): Promise<StudyEvidence['windows']> {
  const { metric, test, baselines, baseline } = result;
  const { k, direction } = parseMetric(metric);
  const scores = foldScoresOf(trial)?.folds;
  if (!k || scores?.length !== folds.count) return [];
  const { cuts, automatic, split, windowDays } = protocolOf(plan);
  // A trial keeps its scores in the order of its race, and turned so that higher is better.
  const latestFirst = cuts || (automatic && split === 'leave-last-out');
  const own = latestFirst ? scores.toReversed() : scores;
  const from = (at: number): string =>
    cuts?.[at] && windowDays !== undefined
      ? `, from ${new Date(1000 * cuts[at]).toISOString().slice(0, 10)}`
      : '';
  const windows = [];
  for (const [at, score] of own.entries()) {
    const run = folds.start(at, { ...list, seed });
    const { metrics } = await run
      .score({ metrics: [metric], ...call })
      .finally(() => run.dispose());
    const winner = direction === 'maximize' ? score : -score;
    const name = `${cuts ? 'Window' : 'Fold'} ${at + 1}${from(at)}`;
    windows.push({ name, winner, list: metrics[metric]! });
  }
  const plain = baselines?.[bestListOf(result)] ?? baseline[metric]!;
  return [...windows, { name: `Test${from(own.length)}`, winner: test[metric]!, list: plain }];
}

/** Counts each item that was taken in the group that `nameOf` gives it. Empty groups are left out. */
function grouped(
  cases: Answered[],
  names: string[],
  nameOf: (one: Answered, item: string) => string,
): EvidenceGroup[] {
  const groups = new Map(names.map((name) => [name, { name, taken: 0, winner: 0, list: 0 }]));
  for (const one of cases) {
    for (const item of one.taken) {
      const group = groups.get(nameOf(one, item))!;
      group.taken++;
      group.winner += Number(one.winner.includes(item));
      group.list += Number(one.list.includes(item));
    }
  }
  return [...groups.values()]
    .filter(({ taken }) => taken > 0)
    .map((one) => ({ ...one, winner: one.winner / one.taken, list: one.list / one.taken }));
}

function byHistory(cases: Answered[]): EvidenceGroup[] {
  const lengths = cases.map(({ history }) => history.length).filter(Boolean);
  const middle = lengths.sort((a, b) => a - b)[(lengths.length - 1) >> 1] ?? 1;
  const names = ['New, with no history', `Light, with up to ${middle} events`, 'Heavy, with more'];
  return grouped(
    cases,
    names,
    ({ history: { length } }) => names[length && (length > middle ? 2 : 1)]!,
  );
}

function byPopularity(cases: Answered[], visible: Dataset): EvidenceGroup[] {
  const { codes, names: ids } = visible.table.columns().item;
  const counts = new Uint32Array(ids.length);
  for (const code of codes) counts[code]!++;
  const ranked = [...ids.keys()].sort((a, b) => counts[b]! - counts[a]!);
  const names = ['Popular, the top fifth', 'Rare, the rest', 'New, with no events before'];
  const groups = new Map(ranked.map((code, at) => [ids[code], at < POPULAR * ids.length ? 0 : 1]));
  return grouped(cases, names, (_, item) => names[groups.get(item) ?? 2]!);
}

/** Chosen by their place among all, and not for their looks. */
function examplesOf(cases: Answered[], all: Dataset): EvidenceExample[] {
  const labels = all.table.itemLabels();
  const titles = new Map(labels && all.table.itemIds().map((id, at) => [id, labels[at]]));
  const title = (item: string): string => titles.get(item) || item;
  const hitsOf = ({ winner, taken }: Answered): number =>
    winner.filter((item) => taken.has(item)).length;
  const ranked = cases
    .filter(({ history }) => history.length > 0)
    .sort((a, b) => hitsOf(b) - hitsOf(a));
  const places = [
    [0.05, 'Among the best served'],
    [0.5, 'In the middle'],
    [0.95, 'Among the worst served'],
  ] as const;
  const chosen = new Map(
    places.map(([share, standing]) => [ranked[Math.floor(share * ranked.length)], standing]),
  );
  return [...chosen].flatMap(([one, standing]) => {
    if (!one) return [];
    const taken = [...one.taken].map((item) => ({
      title: title(item),
      hit: one.winner.includes(item),
    }));
    return {
      id: one.id,
      standing,
      history: one.history.slice(-SHOWN_ITEMS).map(title),
      historyLength: one.history.length,
      recommended: one.winner
        .slice(0, SHOWN_ITEMS)
        .map((item) => ({ title: title(item), hit: one.taken.has(item) })),
      taken: taken.sort((a, b) => Number(b.hit) - Number(a.hit)).slice(0, SHOWN_ITEMS),
      takenLength: taken.length,
    };
  });
}

export async function evidenceOf(
  study: FinishedStudy,
  all: Dataset,
  testData: Dataset | undefined,
  call: CallOptions = {},
): Promise<StudyEvidence> {
  const { plan, seed, result } = study;
  const [protocol, list] = [protocolOf(plan), bestListOf(result)];
  const plain = plainLists(plan.time)[list];
  const k = parseMetric(result.metric).k || 10;
  const data = await cutData(plan, seed, all, testData, call);
  try {
    const { visible } = data;
    const windows = await windowsOf(study, data, plain, call);
    // New users are in no fold's scores, but they are in its table.
    const hidden = new Dataset(data.test.native.testTable(0));
    const cases = testCases(protocol, { visible, hidden, whole: testData ?? all }, MOST_CASES);
    const texts = protocol.split === 'items' && !testData ? all.table.itemTexts() : null;
    const among = texts && {
      allow: hidden.table.itemIds(),
      catalog: catalogOfRows(all.table.itemIds().map((id, at) => ({ id, title: texts[at] }))),
    };
    const listsOf = async ({ algorithm, params }: Setting): Promise<string[][]> => {
      const model: Model = await fit(visible, {
        algorithm,
        params,
        seed,
        goal: protocol.goal,
        ...call,
      });
      const lists = [];
      try {
        for (const { subject } of cases) {
          const request = { ...subject, ...among, n: k, unknown: null, signal: call.signal };
          lists.push((await model.recommend(request)).items.map(({ item }) => item));
        }
      } finally {
        model.dispose();
      }
      return lists;
    };
    const [winners, plains] = [await listsOf(result.best), await listsOf(plain)];
    const answered = cases.map((one, at) => ({ ...one, winner: winners[at]!, list: plains[at]! }));
    return {
      list,
      k,
      cases: cases.length,
      windows,
      users: byHistory(answered),
      items: byPopularity(answered, visible),
      examples: examplesOf(answered, all),
    };
  } finally {
    disposeData(data);
  }
}
