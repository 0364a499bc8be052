import type { RULE_MEASURES } from './options.ts';

interface Counted {
  /** The value of the `groupBy` column; after `applyTo`, the basket. */
  group?: string;
  count: number;
  support: number;
}

export interface Itemset extends Counted {
  items: string[];
  labels?: string[];
}

interface Sides<Side> extends Counted {
  antecedent: Side;
  consequent: Side;
  antecedentLabels?: Side;
  consequentLabels?: Side;
}

export interface Rule
  extends Sides<string[]>, Record<Exclude<(typeof RULE_MEASURES)[number], 'length'>, number> {
  /** Every cell of the 2 × 2 table expects 5 baskets or more. */
  chiSquaredValid: boolean;
  significant: boolean;
}

export interface SequentialPattern extends Counted {
  sequence: string[][];
  labels?: string[][];
  /** Of the last step; null for a single event. */
  confidence: number | null;
  lift: number | null;
}

/** Each side is a list of events; with `order: 'any'`, a set of items. */
export interface SequenceRule extends Sides<string[][] | string[]> {
  confidence: number;
  lift: number;
  antecedentCount: number;
  consequentCount: number;
  orderingProbability: number;
  expected: number;
  orderedLift: number;
}

/** A result of each task. */
export interface Rows {
  itemsets: Itemset;
  rules: Rule;
  'top-rules': Rule;
  utility: Itemset & { utility: number };
  sequences: SequentialPattern;
  'sequence-rules': SequenceRule;
  /** `count` is the baskets with any member. */
  communities: Itemset & { density: number; sink: boolean };
}
