export {
  crossValidate,
  type CrossValidateOptions,
  type CrossValidation,
} from './cross-validate.ts';
export { filterDataset, type Filtered, type FilterOptions, withoutPairs } from './filters.ts';
export { Folds, type HeldOut, holdOut } from './folds.ts';
export { checkMetric, type Metric, type MetricKind, parseMetric } from './metrics.ts';
export type { Counts, PerUser, Run, Score, ScoreOptions } from './run.ts';
export { scoreModels } from './score-models.ts';
export { type Split, type SplitOptions, SPLITS } from './splits.ts';
export { bootstrapInterval, comparePaired, type Comparison, type Interval } from './statistics.ts';
