// A finished study in words, and the evidence behind them. The terminal, the page and the report share these.
import { countsRepeats } from './protocol.ts';
import type { StudyResult } from './studies-api.ts';
import type { PlainList } from './tuning-plan.ts';

export const LIST_TITLES: Record<PlainList, string> = {
  popular: 'Popular',
  trending: 'Trending',
  again: 'Buy again',
};

export interface VerdictWords {
  headline: string;
  /** Each a question that a reader has, with its answer. */
  answers: [question: string, answer: string][];
  next: { advice: string; command: string };
}

/** Of what some users went on to take, the share that was in the winner's list and in the plain one. */
export interface EvidenceGroup {
  name: string;
  taken: number;
  winner: number;
  list: number;
}

export interface EvidenceExample {
  /** A user, or a basket. */
  id: string;
  standing: string;
  /** Titles: the latest last. */
  history: string[];
  historyLength: number;
  recommended: { title: string; hit: boolean }[];
  taken: { title: string; hit: boolean }[];
  takenLength: number;
}

export interface StudyEvidence {
  /** The plain list that the winner is held against. */
  list: PlainList;
  /** The length of the lists. */
  k: number;
  /** How many users or baskets the groups are drawn from. */
  cases: number;
  /** The study's metric on each validation fold, oldest first, and then on the test data. */
  windows: { name: string; winner: number; list: number }[];
  users: EvidenceGroup[];
  items: EvidenceGroup[];
  examples: EvidenceExample[];
}

const figure = (value: number): string => String(Number(value.toPrecision(3)));
const word = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

/** The plain list that did best on the test data. Lists are scored by metrics that rise with quality, but for `gini`. */
export function bestListOf({ baselines = {}, protocol, metric }: StudyResult): PlainList {
  const sign = metric.startsWith('gini') ? -1 : 1;
  const repeats = protocol && countsRepeats(protocol.goal);
  const lists = (['popular', 'trending', 'again'] as const).filter(
    (list) => list in baselines && (list !== 'again' || repeats),
  );
  return lists.sort((a, b) => sign * (baselines[b]! - baselines[a]!))[0] ?? 'popular';
}

function nextOf(
  study: string,
  { verdict, model, trials, baselines }: StudyResult,
): VerdictWords['next'] {
  const more = 2 * (trials.complete + trials.pruned + trials.failed);
  const resume = `tunery studies resume ${word(study)} --trials ${Math.max(more, 50)}`;
  if (verdict === 'worse')
    return {
      advice: 'Do not deploy this model. Search further, or serve the plain list.',
      command: resume,
    };
  if (model?.alias)
    return {
      advice: `It holds the alias ${model.alias}. Try it on a user of yours.`,
      command: `tunery recommend ${word(`models:/${model.name}@${model.alias}`)} --user USER`,
    };
  if (verdict === 'unclear' && baselines?.popular !== undefined)
    return {
      advice:
        'The plain list is as good for now. More trials may change that, and more data is likelier to.',
      command: resume,
    };
  return model
    ? {
        advice:
          'Promote it. The gate first checks that it is no worse than the version that is live.',
        command: `tunery models promote ${word(model.name)} ${model.version}`,
      }
    : { advice: 'Write a report of it.', command: `tunery studies report ${word(study)}` };
}

export function verdictWords(study: string, result: StudyResult): VerdictWords {
  const { best, metric, test, baselines, verdict, intervals, protocol, counts } = result;
  const [score, list] = [test[metric]!, bestListOf(result)];
  const plain = baselines?.[list] ?? result.baseline[metric];
  const listName = `the ${LIST_TITLES[list].toLowerCase().replace(' ', '-')} list`;
  const stands = {
    better: 'beats',
    unclear: 'cannot be told apart from',
    worse: 'does worse than',
  };
  const lead = intervals.lead ?? intervals.gain;
  const cases = { new: 'users', any: 'users', next: 'events', cart: 'baskets' }[
    protocol?.goal ?? 'new'
  ];
  const change = plain ? (100 * (score - plain)) / Math.abs(plain) : undefined;
  const relative =
    change === undefined
      ? ''
      : ` That is ${Math.abs(change).toFixed(0)}% ${change < 0 ? 'less' : 'more'} than the list's score.`;
  const answers: [string, string | false | undefined][] = [
    [
      'By how much',
      plain === undefined
        ? `It scores ${metric} ${figure(score)} on the test data.`
        : `It scores ${metric} ${figure(score)} on the test data, against ${figure(plain)} for ${listName}.${relative}`,
    ],
    [
      'How sure',
      lead &&
        `Over ${counts.users?.toLocaleString('en')} ${cases}, the difference lies between ${figure(lead[0])} and ${figure(lead[1])} ` +
          `with 95% confidence. ${lead[0] > 0 || lead[1] < 0 ? 'That excludes 0, so chance is an unlikely cause.' : 'That includes 0, so it may be chance.'}`,
    ],
    ['How it was tested', protocol && [protocol.summary, ...protocol.notes].join(' ')],
    [
      'Validation and test',
      Math.abs(score - best.score) > 0.05 * Math.abs(best.score) &&
        `The search saw ${figure(best.score)} on validation. The test has other events to predict and more to learn from, ` +
          'so the two scores differ. Compare models within one of them, never across.',
    ],
  ];
  return {
    headline:
      plain === undefined || !verdict
        ? `The winner is ${best.algorithm}.`
        : `The winner, ${best.algorithm}, ${stands[verdict]} the best plain list.`,
    answers: answers.filter((pair): pair is [string, string] => Boolean(pair[1])),
    next: nextOf(study, result),
  };
}
