import { z } from 'zod';
import { define } from '../descriptor.ts';
import * as p from './common.ts';

export const content = define({
  name: 'content',
  kind: 'content',
  summary: "Items whose text (by TF-IDF) or embedding is like that of the user's items.",
  params: z.strictObject({
    maxFeatures: p.count(5000, 'The most frequent terms kept.'),
    ngrams: p.count(2, 'The most words in a term.', 1, 5),
    popularityWeight: p.amount(
      0.5,
      "Multiplies the cosine by the item's number of users to this power. Not for similar items.",
      4,
    ),
  }),
  needs: ['text'],
  capabilities: ['items', 'similar', 'reasons'],
  time: { fading: 'weights' },
  searchSpace: () => ({
    maxFeatures: p.wholeLog(20, 20_000),
    ngrams: p.whole(1, 2),
    popularityWeight: p.linear(0, 2),
  }),
  startingPoints: () => [{ maxFeatures: 5000, ngrams: 2, popularityWeight: 0.5 }],
  estimate: (shape) => ({
    seconds: shape.items * 2e-5 + shape.users * shape.items * 3e-9,
    bytes: p.dataBytes(shape) + 4096 * shape.items,
  }),
});
