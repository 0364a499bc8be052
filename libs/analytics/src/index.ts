export { countedAlike } from './reports/affinity.ts';
export {
  analyze,
  type AnalyzeOptions,
  computeReport,
  type Report,
  rollUp,
} from './reports/analyze.ts';
export { checkOptions, getReport, type ReportKind, REPORTS } from './reports/catalogue.ts';
export { readGrouped } from './reports/groups.ts';
export { LOOKUPS, prepareReport, reportOptions } from './reports/prepare.ts';
export { ROLLUP_OPTIONS } from './reports/rollup.ts';
export { type RecipeResult, runRecipe } from './recipes/run.ts';
export { STEPS } from './recipes/steps/index.ts';
