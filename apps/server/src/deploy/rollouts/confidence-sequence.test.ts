import { expect, test } from '@jest/globals';
import { differenceOf, isSkewed, usersNeeded } from './confidence-sequence.ts';
import { addOutcome, intervalOf, newTally } from './tally.ts';

const { exp, imul, log, max, min, sqrt } = Math;

/** Mulberry32, strictly between 0 and 1. */
function uniform(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let t = imul(seed ^ (seed >>> 15), 1 | seed);
    t = (t + imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return (((t ^ (t >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
}

const converts = (rate) => ({ rate, scale: 0 });
/** Pareto spend, whose variance is infinite. */
const spends = (rate, scale) => ({ rate, scale });
const valueOf = ({ scale }, next) => (scale ? scale * next() ** (-1 / 1.2) : 1);

/** The share of the rollouts in which each side is ever declared the winner, with a look every 100 users. */
function simulate({ metric, share, users, outcomes, runs = 2000 }) {
  const next = uniform(1);
  const wins = { holder: 0, challenger: 0 };
  for (let run = 0; run < runs; run++) {
    const tally = newTally({ metric });
    for (let seen = 0; seen + 100 <= users; seen += 100) {
      for (let user = 0; user < 100; user++) {
        // One draw gives the side, and by its distance from that side's end whether they buy.
        const draw = next();
        const side = draw < share ? 1 : 0;
        if ((side ? draw / share : (1 - draw) / (1 - share)) < outcomes[side].rate)
          addOutcome(tally, { challenger: side === 1, value: valueOf(outcomes[side], next) });
        else tally.sides[side].users++;
      }
      const interval = intervalOf(tally);
      if (!interval || (interval.low <= 0 && interval.high >= 0)) continue;
      wins[interval.low > 0 ? 'challenger' : 'holder']++;
      break;
    }
  }
  return { holder: wins.holder / runs, challenger: wins.challenger / runs };
}

test.each([
  ['5% conversion', 'conversion', 0.5, converts(0.05), 50_000],
  ['1% conversion, on a tenth', 'conversion', 0.1, converts(0.01), 20_000],
  ['95% conversion, on a tenth', 'conversion', 0.1, converts(0.95), 2000],
  ['heavy-tailed spend', 'value', 0.5, spends(0.05, 20), 20_000],
  ['heavy-tailed spend, on a tenth', 'value', 0.1, spends(0.1, 20), 10_000],
])(
  'equal sides ever get a winner in at most 5%% of 2,000: %s',
  (_name, metric, share, both, users) => {
    const { holder, challenger } = simulate({ metric, share, users, outcomes: [both, both] });
    expect(holder + challenger).toBeLessThanOrEqual(0.05);
  },
);

test('a lift from 5% to 6% is found in 80%, within three times the users of a fixed-size test', () => {
  const perSide =
    (1.96 * sqrt(2 * 0.055 * 0.945) + 0.8416 * sqrt(0.05 * 0.95 + 0.06 * 0.94)) ** 2 / 0.01 ** 2;
  expect(perSide).toBeCloseTo(8158, -1);
  const outcomes = [converts(0.05), converts(0.06)];
  const wins = simulate({ metric: 'conversion', share: 0.5, users: 6 * perSide, outcomes });
  expect(wins.challenger).toBeGreaterThan(0.8);
  expect(wins.holder).toBeLessThan(0.005);
});

test('a lift in heavy-tailed spend is found', () => {
  const outcomes = [spends(0.1, 20), spends(0.1, 26)];
  const wins = simulate({ metric: 'value', share: 0.5, users: 50_000, outcomes, runs: 100 });
  expect(wins.challenger).toBeGreaterThan(0.9);
});

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
function variance(values) {
  const centre = mean(values);
  return values.reduce((sum, value) => sum + (value - centre) ** 2, 0) / (values.length - 1);
}

/** From the definition: the differences whose likelihood ratio, integrated over the mixture, is below 20. */
function byIntegration(a, b) {
  const all = [...a, ...b];
  const noise = max(
    variance(a) / a.length + variance(b) / b.length,
    variance(all) * (1 / a.length + 1 / b.length),
  );
  const [seen, spread] = [mean(b) - mean(a), 0.2 * mean(all)];
  const ratio = (supposed) => {
    const step = min(spread, sqrt(noise)) / 20;
    let sum = 0;
    for (let shift = -12 * spread; shift < 12 * spread; shift += step) {
      const gain = ((seen - supposed) ** 2 - (seen - supposed - shift) ** 2) / (2 * noise);
      sum += (step * exp(gain - shift ** 2 / (2 * spread ** 2))) / (spread * sqrt(2 * Math.PI));
    }
    return sum;
  };
  const edge = (direction) => {
    let [inside, outside] = [seen, seen + direction * 30 * sqrt(noise)];
    for (let turn = 0; turn < 50; turn++) {
      const middle = (inside + outside) / 2;
      if (ratio(middle) < 20) inside = middle;
      else outside = middle;
    }
    return inside;
  };
  return { estimate: seen, low: edge(-1), high: edge(1) };
}

test.each([
  ['conversion', converts(0.05), converts(0.08), 0.5],
  ['conversion', converts(0.3), converts(0.1), 0.1],
  ['value', spends(0.2, 20), spends(0.25, 20), 0.3],
])('the interval of %s agrees with numerical integration', (metric, holder, other, share) => {
  const [next, tally] = [uniform(7), newTally({ metric })];
  const users = Array.from({ length: 5000 }, () => {
    const challenger = next() < share;
    const side = challenger ? other : holder;
    return { challenger, value: next() < side.rate ? valueOf(side, next) : 0 };
  });
  for (const user of users) addOutcome(tally, user);
  const spent = users.map(({ value }) => value).filter((value) => value > 0);
  const cap = spent.slice(0, 100).sort((x, y) => y - x)[5];
  const side = (wanted) =>
    users.filter(({ challenger }) => challenger === wanted).map(({ value }) => min(value, cap));
  const [ours, expected] = [intervalOf(tally), byIntegration(side(false), side(true))];
  for (const key of ['estimate', 'low', 'high']) expect(ours[key]).toBeCloseTo(expected[key], 7);
});

test('one buyer cannot swing value, and there is no interval before the cap is fixed', () => {
  const [next, tally] = [uniform(3), newTally({ metric: 'value' })];
  addOutcome(tally, { challenger: true, value: 1e9 });
  const add = (users) => {
    for (let user = 0; user < users; user++)
      addOutcome(tally, { challenger: user % 2 === 0, value: -10 * log(next()) });
  };
  add(90);
  expect(intervalOf(tally)).toBeNull();
  add(4000);
  expect(Math.abs(intervalOf(tally).estimate)).toBeLessThan(1);
});

const binary = (users, rate) => ({ users, sum: users * rate, squares: users * rate });

test('the users still needed are just enough for a decision', () => {
  const at = (each) => [binary(each, 0.05), binary(each, 0.06)];
  const more = usersNeeded(at(2000)) / 2;
  expect(differenceOf(at(2000 + 1.05 * more)).low).toBeGreaterThan(0);
  expect(differenceOf(at(2000 + 0.9 * more)).low).toBeLessThan(0);
  expect(usersNeeded([binary(2000, 0.05), binary(2000, 0.05)])).toBeNull();
  expect(differenceOf([binary(2000, 0), binary(2000, 0)])).toBeNull();
  expect(differenceOf([binary(2000, 1), binary(2000, 1)])).toBeNull();
});

test('a fair split is hardly ever flagged, and one that strays is', () => {
  const next = uniform(5);
  const flagged = (actual) => {
    const users = [0, 0];
    for (let user = 1; user <= 10_000; user++) {
      users[next() < actual ? 1 : 0]++;
      if (user % 100 === 0 && isSkewed(users, 0.1)) return true;
    }
    return false;
  };
  const count = (actual) =>
    Array.from({ length: 500 }, () => flagged(actual)).filter(Boolean).length;
  expect(count(0.1)).toBeLessThanOrEqual(2);
  expect(count(0.08)).toBeGreaterThan(475);
});
