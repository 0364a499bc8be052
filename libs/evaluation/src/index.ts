export {
  crossValidate,
  type CrossValidateOptions,
  type CrossValidation,
} from './cross-validate.ts';
export {
  eventsAfter,
  filterDataset,
  ofSomeUsers,
  type Filtered,
  type FilterOptions,
  withoutPairs,
} from './filters.ts';
export { Folds, type HeldOut, holdOut } from './folds.ts';
export { checkGoal, splitSuits } from './goals.ts';
export { checkMetric, type Metric, type MetricKind, parseMetric } from './metrics.ts';
export { chooseProtocol } from './protocol.ts';
export type { Counts, PerUser, Run, Score, ScoreOptions } from './run.ts';
export { foldForModels, unionOf } from './shared-folds.ts';
export { cutOf, type Rules, type SplitOptions } from './splits.ts';
export { bootstrapInterval, comparePaired, type Comparison, type Interval } from './statistics.ts';
export { DAY, timelineOf } from './survey.ts';
export { percent } from './protocol-text.ts';
