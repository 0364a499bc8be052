import { expect, test } from '@jest/globals';
import { chooseTeam, withoutIdleCombinations } from './combination.ts';
import { measuredSeconds } from './costs.ts';
import { FOLD_SCORES } from './racing.ts';

const plan = { auto: true, metrics: ['ndcg@10'] };
const shape = { rows: 1e4, users: 500, items: 300, baskets: 500, has: [] };

let trials = 0;
const trial = (algorithm: string, blocks: number[], seconds = 1) => {
  const value = blocks.reduce((a, b) => a + b) / blocks.length;
  return {
    number: trials++,
    state: 'complete',
    params: { algorithm },
    values: [value],
    constraints: {},
    metrics: { seconds, folds: 1 },
    attributes: { [FOLD_SCORES]: { folds: [value], blocks } },
  };
};
const level = (value: number, swing = 0) =>
  Array.from({ length: 16 }, (_, block) => value + (swing * (block - 7.5)) / 8);

test('a combination stays ahead only if it is clearly better than the best single model', () => {
  const single = trial('als', level(0.2));
  const [steady, lucky] = [trial('ranker', level(0.21)), trial('ensemble', level(0.211, 0.1))];
  expect(withoutIdleCombinations(plan, [lucky, steady, single])).toEqual([steady, single]);
  expect(withoutIdleCombinations({ ...plan, auto: false }, [lucky, single])).toHaveLength(2);
});

test('a team has the best families that the budget allows, and then more lessons', () => {
  const history = [
    trial('als', level(0.3), 10),
    trial('ease', level(0.28), 2),
    trial('ease', level(0.27), 0.1),
    trial('item-knn', level(0.25), 1),
    trial('popularity', level(0.05), 0),
  ];
  const team = (budget: number) => {
    const found = chooseTeam(plan, history, { shape, budget, secondsOf: measuredSeconds });
    return found && [found.members.map(({ params }) => params.algorithm).join(), found.lessons];
  };
  expect(team(100)).toEqual(['als,ease,item-knn', 4]);
  expect(team(10)).toEqual(['ease,item-knn', 2]);
  expect(team(3)).toEqual(['item-knn', 1]);
  expect(team(1)).toBeUndefined();
});
