export { Autolog, type Tracking } from './autolog.ts';
export { datasetHashOf, datasetOf, goalOf, testCutOf } from './lineage.ts';
export { withLiveCatalog } from './live-catalog.ts';
export {
  downloadModel,
  isModelUri,
  loadVersion,
  resolveModel,
  uploadModel,
} from './model-artifacts.ts';
export {
  isLarge,
  planFor,
  runRequestOf,
  type ServerStudyOptions,
  startStudy,
} from './server-study.ts';
export { promoterFor } from './promoter.ts';
