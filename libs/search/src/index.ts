export {
  compareModels,
  compareOnLater,
  type CompareOptions,
  compareRefits,
  type ModelComparison,
  type RefitOptions,
} from './comparison.ts';
export { conclude } from './conclude.ts';
export { evidenceOf, type FinishedStudy } from './evidence.ts';
export { reportPage } from './report-page.ts';
export { candidateOf } from './leaderboard.ts';
export { planStudy, type SearchOptions, trialLimit } from './plan.ts';
export { cutData, disposeData, protocolOf, type SearchData } from './search-data.ts';
export { type Limits, Searcher } from './searcher.ts';
export { shortfallsOf } from './shrinkage.ts';
export { rescore } from './winner.ts';
