import { type Capability, getAlgorithm, listAlgorithms, type Shape } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';

const OF_LISTS = [
  'ndcg',
  'precision',
  'recall',
  'map',
  'mrr',
  'hitRate',
  'utility',
  'coverage',
  'novelty',
  'gini',
] as const;
const OF_PREDICTIONS = {
  rmse: 'rating',
  mae: 'rating',
  auc: 'probability',
  logLoss: 'probability',
} as const satisfies Record<string, Capability>;
const LOWER_IS_BETTER: MetricKind[] = ['gini', 'rmse', 'mae', 'logLoss'];

export type MetricKind = (typeof OF_LISTS)[number] | keyof typeof OF_PREDICTIONS;

export interface Metric {
  /** The usual spelling, such as `ndcg@10`. Results are keyed by it. */
  name: string;
  kind: MetricKind;
  /** The length of the list, for ranking metrics. */
  k?: number;
  direction: 'maximize' | 'minimize';
}

/** Reads `ndcg@10` or `rmse`, in any case. A ranking metric with no length is at 10. */
export function parseMetric(text: string): Metric {
  const [, word = '', length] = /^([a-z_-]+)(?:@(\d{1,7}))?$/i.exec(String(text).trim()) ?? [];
  const kinds = [...OF_LISTS, ...Object.keys(OF_PREDICTIONS)] as MetricKind[];
  const kind = kinds.find(
    (known) => known.toLowerCase() === word.toLowerCase().replace(/[_-]/g, ''),
  );
  const k = Number(length ?? 10);
  if (!kind || k < 1 || (kind in OF_PREDICTIONS && length)) {
    const choices = [...OF_LISTS.map((name) => `${name}@K`), ...Object.keys(OF_PREDICTIONS)];
    throw new InputError(
      `There is no metric "${text}". Choose from: ${choices.join(', ')}, with K from 1.`,
    );
  }
  const direction = LOWER_IS_BETTER.includes(kind) ? 'minimize' : 'maximize';
  return kind in OF_PREDICTIONS
    ? { name: kind, kind, direction }
    : { name: `${kind}@${k}`, kind, k, direction };
}

/** Refuses a metric that the algorithm or the test data cannot give. */
export function checkMetric({ name, kind }: Metric, algorithm: string, { has }: Shape): void {
  if (kind === 'utility' && !has.includes('utility')) {
    throw new InputError(`${name} needs a utility column. Name one with --utility.`);
  }
  const needed = (OF_PREDICTIONS as Partial<Record<MetricKind, Capability>>)[kind];
  if (needed && !getAlgorithm(algorithm).capabilities.includes(needed)) {
    const able = listAlgorithms().filter(({ capabilities }) => capabilities.includes(needed));
    throw new InputError(
      `${name} needs a predicted ${needed}, which ${algorithm} does not give. ` +
        `Use ${able.map((other) => other.name).join(' or ')}, or a ranking metric such as ndcg@10.`,
    );
  }
  if (needed === 'rating' && !has.includes('value')) {
    throw new InputError(`${name} needs ratings in the test data. Name their column with --value.`);
  }
}
