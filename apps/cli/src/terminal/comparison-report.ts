import type { ModelComparison } from '@tunery/search';
import { counted, score, table } from './format.ts';

export function describeComparison(names: [string, string], result: ModelComparison): string[] {
  const { metric, a, b, difference, low, high, pValue, users, method, goal, better } = result;
  const how =
    method === 'stored'
      ? 'on test data that neither was trained on'
      : 'after refitting both without a common test part';
  return [
    table(
      ['model', metric],
      [
        [names[0], score(a)],
        [names[1], score(b)],
      ],
    ),
    '',
    `Difference ${score(difference)} (95% interval ${score(low)} to ${score(high)}, p = ${pValue.toPrecision(2)}),`,
    `paired over ${counted(users, 'user')} ${how}, by the goal ${goal}.`,
    better ? `${names[better === 'a' ? 0 : 1]} is better.` : 'The two cannot be told apart.',
  ];
}
