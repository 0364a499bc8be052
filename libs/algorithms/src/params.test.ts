import { expect, test } from '@jest/globals';
import { LimitError } from '@tunery/contracts';
import { checkNeeds, getAlgorithm, parseParams, prepare } from './index.ts';

const shape = { rows: 1e7, users: 1e6, items: 2e6, baskets: 1e6, has: [] };

test('reads command-line text, and fills in defaults', () => {
  expect(
    parseParams('als', { factors: '32', biases: 'TRUE', regularization: '1e-2' }),
  ).toMatchObject({
    factors: 32,
    biases: true,
    regularization: 0.01,
    solver: 'cg',
  });
  expect(parseParams('ease', { topK: 'none' }).topK).toBeNull();
});

test.each([
  ['als', { factor: 3 }, /no parameter "factor"\. Choose from: factors, /],
  ['als', { constructor: 3 }, /no parameter "constructor"/],
  ['als', { factors: '0' }, /factors of als cannot be "0"\. Give a whole number from 1/],
  ['als', { factors: 2.5 }, /whole number/],
  ['als', { alpha: '' }, /alpha of als cannot be ""/],
  ['als', { alpha: NaN }, /cannot be NaN/],
  ['als', { solver: 'lu' }, /one of cg, cholesky, subspace/],
  ['sasrec', { heads: 5 }, /heads must divide/],
  ['ensemble', { members: 'als,alz' }, /no algorithm named "alz"/],
  ['ensemble', { members: 'als,hybrid' }, /hybrid cannot be a member/],
  ['ensemble', { 'ease.regularization': 1 }, /names no member .* als, item-knn/],
  ['ensemble', { 'als.factors': -1 }, /factors of als/],
  ['pipeline', { rules: '[{"if": 1}]' }, /JSON such as/],
])('refuses %s with %j', (algorithm, params, message) => {
  expect(() => parseParams(algorithm, params)).toThrow(message);
});

test('lists the algorithms when a name is wrong', () => {
  expect(() => getAlgorithm('ALS')).toThrow(/Choose from: popularity, ease, als/);
});

test("a composite records its members' parameters, and parses again to the same", () => {
  const params = parseParams('ensemble', { members: 'ease,bpr', 'bpr.factors': '8' });
  expect(params).toMatchObject({ 'bpr.factors': 8, 'ease.regularization': 500 });
  expect(parseParams('ensemble', params)).toEqual(params);
});

test('a setting or a member may need a column', () => {
  expect(() => checkNeeds('popularity', shape, { windowDays: 7 })).toThrow(
    /with windowDays needs .* time column/,
  );
  expect(() => checkNeeds('ensemble', shape, { members: 'als,sasrec' })).toThrow(/sasrec needs/);
});

test('a model that cannot fit is refused with its size, alone or as a member', () => {
  for (const setting of [
    { algorithm: 'ease' },
    { algorithm: 'ensemble', params: { members: 'ease' } },
  ]) {
    expect(() => prepare(setting, shape)).toThrow(LimitError);
    expect(() => prepare(setting, shape)).toThrow(/would need about [\d.]+ GB for 1000000 users/);
  }
});
