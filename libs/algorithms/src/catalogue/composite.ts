import { countsRepeats, type Goal, type Params } from '@tunery/contracts';
import { z } from 'zod';
import { define, type Descriptor, type Estimate, memberParams, type Shape } from '../descriptor.ts';
import * as p from './common.ts';

const MOST_MEMBERS = 4;

const names = (list: string): string[] => list.split(',').map((name) => name.trim());

const member = (name: string, description: string) =>
  z.string().default(name).describe(description);

const memberList = (list: string, description: string) =>
  z
    .string()
    .refine(
      (text) =>
        names(text).length <= MOST_MEMBERS && new Set(names(text)).size === names(text).length,
      `up to ${MOST_MEMBERS} different algorithms, with commas between`,
    )
    .default(list)
    .describe(description);

const curatedRules = z.array(
  z.strictObject({
    antecedent: z.array(z.string()),
    consequent: z.string(),
    score: z.number().min(0).max(1e6),
  }),
);

function isRuleList(json: string): boolean {
  try {
    return curatedRules.safeParse(JSON.parse(json)).success;
  } catch {
    return false;
  }
}

const weight = (position: string) => p.amount(1, `The weight of the ${position} member.`, 1e6);

/** How a ranker's lessons come to resemble what a study hides. */
export function rankerSettings(study: { goal?: Goal; time?: unknown; ordered?: boolean }): {
  repeats: boolean;
  hide: 'window' | 'latest' | 'random';
} {
  const { goal = 'new', time, ordered } = study;
  const byOrder = ordered ? 'latest' : 'random';
  const hide = goal === 'next' ? 'latest' : time && goal !== 'cart' ? 'window' : byOrder;
  return { repeats: countsRepeats(goal), hide };
}

/** The composites, given a way to look up their members. */
export function composites(find: (name: string) => Descriptor): Descriptor[] {
  /** The cost of all members together. A member's parameters that are left out take their defaults. */
  const together =
    <P extends Params>(members: (params: P) => string[]) =>
    (shape: Shape, params: P): Estimate => {
      const parts = members(params).map((name) => {
        const own = find(name).params.parse(memberParams(params, name)) as Params;
        return find(name).estimate(shape, own);
      });
      return {
        seconds: parts.reduce((sum, part) => sum + part.seconds, 0),
        bytes: parts.reduce((sum, part) => sum + part.bytes, 0),
      };
    };
  const madeOf = <P extends Params>(members: (params: P) => string[]) => ({
    members,
    estimate: together(members),
  });

  const ensemble = define({
    name: 'ensemble',
    kind: 'composite',
    summary: "A weighted blend of models' normalised scores.",
    params: z
      .strictObject({
        members: memberList('als,item-knn', 'The algorithms to blend.'),
        weight1: weight('first'),
        weight2: weight('second'),
        weight3: weight('third'),
        weight4: weight('fourth'),
        normalization: p.oneOf(
          ['minmax', 'zscore'],
          "Scale each user's scores by their range, or their standard deviation.",
        ),
      })
      .refine(
        ({ members, weight1, weight2, weight3, weight4 }) =>
          [weight1, weight2, weight3, weight4].slice(0, names(members).length).some(Boolean),
        'at least one member needs a weight above 0',
      ),
    needs: [],
    capabilities: ['items', 'similar', 'reasons'],
    searchSpace: () => ({
      weight1: p.logarithmic(0.1, 10),
      weight2: p.logarithmic(0.1, 10),
      normalization: p.choice('minmax', 'zscore'),
    }),
    startingPoints: () => [{ weight1: 1, weight2: 0.5, normalization: 'minmax' }],
    ...madeOf(({ members }: { members: string }) => names(members)),
  });

  const pipeline = define({
    name: 'pipeline',
    kind: 'composite',
    summary: 'Candidates from several models, merged, reranked, with curated rules pinned on top.',
    params: z.strictObject({
      retrievers: memberList('als,item-knn', 'The algorithms that propose candidates.'),
      candidates: p.count(10, 'Candidates per retriever, as a multiple of the list length.'),
      merge: p.oneOf(['sum', 'max', 'mean'], "How retrievers' normalised scores combine."),
      reranker: member('none', 'The algorithm whose scores order the candidates, or none.'),
      rules: z
        .string()
        .refine(isRuleList, 'JSON such as [{"antecedent": ["a"], "consequent": "b", "score": 1}]')
        .default('[]')
        .describe('Curated rules: a JSON list of {antecedent, consequent, score}.'),
      block: z.string().default('').describe('Items never to show, with commas between.'),
    }),
    needs: [],
    capabilities: ['items', 'similar', 'reasons'],
    searchSpace: () => ({ candidates: p.wholeLog(1, 30), merge: p.choice('sum', 'max') }),
    startingPoints: () => [{ candidates: 10, merge: 'sum' }],
    ...madeOf(({ retrievers, reranker }: { retrievers: string; reranker: string }) => [
      ...new Set([...names(retrievers), ...(reranker === 'none' ? [] : [reranker])]),
    ]),
  });

  const hybrid = define({
    name: 'hybrid',
    kind: 'composite',
    summary: 'A personal model for users, another for carts, and a lean toward similar products.',
    params: z.strictObject({
      personal: member('als', 'The algorithm for known users. It also fills up lists for carts.'),
      cart: member('item-knn', 'The algorithm for lists of items. With real baskets, try rules.'),
      semantic: member('content', 'The algorithm whose similar items are blended in.'),
      semanticWeight: p.share(0, 'How much likeness to the last item, or a given one, counts.'),
    }),
    needs: [],
    capabilities: ['items', 'similar', 'reasons'],
    searchSpace: ({ has }) => ({
      personal: p.choice('als', 'item-knn', 'rp3beta'),
      semanticWeight: has.includes('text') ? p.linear(0, 0.6) : p.choice(0),
    }),
    startingPoints: () => [{ personal: 'als', semanticWeight: 0 }],
    ...madeOf(
      (roles: { personal: string; cart: string; semantic: string; semanticWeight: number }) => [
        ...new Set([
          roles.personal,
          roles.cart,
          ...(roles.semanticWeight > 0 ? [roles.semantic] : []),
        ]),
      ],
    ),
  });

  const fusion = define({
    name: 'fusion',
    kind: 'composite',
    summary:
      'Learned and semantic vectors, normalised and joined, so that one index searches both.',
    params: z.strictObject({
      model: member('als', 'The algorithm that learns vectors.'),
      alpha: p.share(0.2, 'The share of the semantic part. At 0.5 it is plain concatenation.'),
      dimensions: p.optional(z.int().min(1), 'Shorten the joined vectors to this length by PCA.'),
    }),
    needs: ['embeddings'],
    capabilities: ['items', 'similar', 'vectors'],
    searchSpace: () => ({ alpha: p.linear(0, 1) }),
    startingPoints: () => [{ alpha: 0.2 }, { alpha: 0.5 }],
    ...madeOf(({ model }: { model: string }) => [model]),
  });

  const listed = ({ members }: { members: string }): string[] => names(members);
  const ranker = define({
    name: 'ranker',
    kind: 'composite',
    summary:
      "Boosted trees that order several models' candidates by their scores, trends and repeats.",
    params: z.strictObject({
      members: memberList(
        'item-knn,user-knn',
        'The algorithms that propose candidates, best first.',
      ),
      candidates: p.count(50, 'Candidates from each source.', 1, 1000),
      repeats: p.flag(false, "Propose the user's own items too, for the goals any and next."),
      lessons: p.count(
        2,
        'The most parts of the data that are hidden in turn, to learn from.',
        1,
        8,
      ),
      hide: p.oneOf(
        ['window', 'latest', 'random'],
        "What a lesson hides: a window of time, users' latest visits, or some of their items. Data that lacks one gets the next.",
      ),
      trees: p.count(100, 'Rounds of boosting. With none, it is a blend of ranks.', 0, 5000),
      depth: p.count(5, 'Questions that a tree asks.', 1, 8),
      learningRate: p.learningRate(0.1),
      regularization: p.amount(10, "L2 penalty on a leaf's value."),
    }),
    needs: [],
    capabilities: ['items', 'similar', 'reasons'],
    searchSpace: (shape) => ({
      repeats: p.choice(rankerSettings(shape).repeats),
      hide: p.choice(rankerSettings(shape).hide),
      depth: p.whole(3, 7),
      learningRate: p.logarithmic(0.03, 0.3),
      regularization: p.logarithmic(1, 100),
    }),
    startingPoints: (shape) => [
      { ...rankerSettings(shape), depth: 5, learningRate: 0.1, regularization: 10 },
    ],
    members: listed,
    estimate: (shape, params) => {
      const { seconds, bytes } = together(listed)(shape, params);
      return { seconds: (1 + params.lessons) * seconds + params.trees / 100, bytes: 2 * bytes };
    },
  });

  return [ensemble, pipeline, hybrid, fusion, ranker];
}
