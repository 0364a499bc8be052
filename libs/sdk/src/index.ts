// The public package. Whatever is named here must keep working in every later release.
export {
  describeAlgorithms as listAlgorithms,
  encodeItems,
  loadPatterns,
  mine,
  type MineOptions,
  type Model,
  type Patterns,
  pca,
  VectorIndex,
} from '@tunery/algorithms';
export {
  analyze,
  type AnalyzeOptions,
  type RecipeResult,
  type Report,
  rollUp,
  runRecipe,
} from '@tunery/analytics';
export { MlflowClient, TuneryClient } from '@tunery/client';
export type {
  Experiment as MlflowExperiment,
  MlflowClientOptions,
  ModelVersion,
  RegisteredModel,
  Run as MlflowRun,
} from '@tunery/client';
export {
  type CallOptions,
  CancelledError,
  ConflictError,
  DeniedError,
  type Device,
  type EventInput,
  InputError,
  LimitError,
  NotFoundError,
  type Params,
  type Progress,
  type Rollout,
  type TrialRecord,
  TuneryError,
  UnavailableError,
} from '@tunery/contracts';
export {
  type Catalog,
  type Dataset,
  generateDataset,
  loadDataset,
  readCatalog,
  readDataset,
  type ReadOptions,
  type ResultTable,
  withCatalog,
  withItemEmbeddings,
  withItemText,
} from '@tunery/datasets';
export {
  createStudy,
  type OptimizeOptions,
  type Study,
  type StudyOptions,
  type Trial,
  TrialPruned,
} from '@tunery/tuning';
export type { ModelComparison } from '@tunery/search';
export { compareModels, crossValidate, exportModel, filterDataset } from './checked.ts';
export { fit, type FitOptions, loadModel } from './models.ts';
export { openStudy, type OpenStudyOptions } from './open-study.ts';
export type { Tracking } from '@tunery/remote';
export { tune, type TuneOptions, type TuneResult } from './tune.ts';
