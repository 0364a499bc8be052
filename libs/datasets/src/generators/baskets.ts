// Small sets of baskets, each with one kind of structure to find.
import { basketGenerator, numbered } from './generator.ts';

const RULES = [
  { antecedent: ['bread'], consequent: 'butter', coverage: 0.3, confidence: 0.8 },
  { antecedent: ['pasta'], consequent: 'sauce', coverage: 0.2, confidence: 0.9 },
  { antecedent: ['gin', 'tonic'], consequent: 'lime', coverage: 0.1, confidence: 0.7 },
];
const FILLERS = numbered('filler', 40);

export const rules = basketGenerator(
  {
    summary: 'Baskets with three rules of fixed confidence, among independent items',
    unit: 'baskets',
    size: 5000,
    planted: { rules: RULES },
  },
  ['basket_id', 'item'],
  (random) => [
    ...RULES.flatMap(({ antecedent, consequent, coverage, confidence }) => {
      if (random.chance(coverage)) {
        return random.chance(confidence) ? [...antecedent, consequent] : antecedent;
      }
      // A part of a longer antecedent says nothing by itself.
      return antecedent.length > 1 && random.chance(0.3) ? [random.pick(antecedent)] : [];
    }),
    ...random.sample(FILLERS, 1 + random.below(4)),
  ],
);

const GENRES = { jazz: numbered('jazz-', 40), metal: numbered('metal-', 40) };
const CROSSOVERS = numbered('fusion-', 3);

export const playlists = basketGenerator(
  {
    summary: 'Playlists in two genres, which share only three bridge tracks',
    unit: 'playlists',
    size: 2000,
    planted: { genres: GENRES, bridge: CROSSOVERS },
  },
  ['playlist_id', 'track'],
  (random) => {
    const tracks = random.sample(random.pick(Object.values(GENRES)), 5 + random.below(8), 1.5);
    if (random.chance(0.4)) tracks.splice(random.below(tracks.length), 0, random.pick(CROSSOVERS));
    return tracks;
  },
);

const TOGETHER = [
  ['G1', 'G2'],
  ['G3', 'G4', 'G5'],
];
const EXCLUSIVE = ['G6', 'G7'];
const PASSENGERS = numbered('G', 60).slice(7);

export const genes = basketGenerator(
  {
    summary: 'Mutated genes per sample: two sets mutate together, and one pair never does',
    unit: 'samples',
    size: 3000,
    planted: { together: TOGETHER, exclusive: EXCLUSIVE },
  },
  ['basket_id', 'item'],
  (random) => [
    ...TOGETHER.flatMap((set) => {
      const rate = random.chance(0.2) ? 0.9 : 0.02;
      return set.filter(() => random.chance(rate));
    }),
    ...(random.chance(0.6) ? [random.pick(EXCLUSIVE)] : []),
    ...random.sample(PASSENGERS, 1 + random.below(4)),
  ],
);

const PHRASES = [
  ['new', 'york', 'city'],
  ['machine', 'learning'],
  ['ice', 'cream'],
];
const WORDS = numbered('w', 300);

export const corpus = basketGenerator(
  {
    summary: 'Sentences of tokens in order, with three fixed phrases',
    unit: 'sentences',
    size: 3000,
    planted: { phrases: PHRASES },
  },
  ['session_id', 'item'],
  (random) =>
    Array.from({ length: 6 + random.below(8) }, () =>
      random.chance(0.05) ? random.pick(PHRASES) : [random.pick(WORDS, 1.5)],
    ).flat(),
);

const SINKS = [numbered('left-', 5), numbered('right-', 5)];
const BRIDGE = numbered('bridge-', 2);

export const bubbles = basketGenerator(
  {
    summary: 'Sessions in two filter bubbles, and a bridge that leads into both and never back',
    unit: 'sessions',
    size: 3000,
    planted: { sinks: SINKS, bridge: BRIDGE, minConfidence: 0.15 },
  },
  ['session_id', 'item'],
  // A bubble's item is in 30% of the bridge's sessions, and the bridge in 5% of that item's.
  (random) => [...(random.chance(0.05) ? BRIDGE : []), ...random.sample(random.pick(SINKS), 3)],
);

const COMPONENTS = [numbered('a', 8), numbered('b', 6), numbered('c', 4)];

export const components = basketGenerator(
  {
    summary: 'Baskets whose co-occurrence graph has three components',
    unit: 'baskets',
    size: 1000,
    planted: { components: COMPONENTS },
  },
  ['basket_id', 'item'],
  (random) => random.sample(random.pick(COMPONENTS), 2 + random.below(2)),
);
