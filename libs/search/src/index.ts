export { compareModels, compareRefits, type ModelComparison } from './comparison.ts';
export { conclude, rescore } from './conclude.ts';
export { candidateOf } from './leaderboard.ts';
export { planStudy, type SearchOptions, trialLimit } from './plan.ts';
export { cutData, disposeData, type SearchData } from './search-data.ts';
export { type Limits, Searcher } from './searcher.ts';
