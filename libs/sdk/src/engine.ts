// What the worker, the server and the CLI share with `tune`. Not part of the public package.
export { conclude, rescore } from './search/conclude.ts';
export { candidateOf } from './search/leaderboard.ts';
export { planStudy, type SearchOptions } from './search/plan.ts';
export { cutData, disposeData, type SearchData } from './search/search-data.ts';
export { type Limits, Searcher } from './search/searcher.ts';
export {
  downloadModel,
  loadVersion,
  resolveModel,
  uploadModel,
} from './tracking/model-artifacts.ts';
export { runRequestOf, type ServerStudyOptions, startStudy } from './tracking/server-study.ts';
export {
  compareModels,
  compareRefits,
  datasetOf,
  type ModelComparison,
  testCutOf,
} from './comparison.ts';
