export { Autolog, type Tracking } from './autolog.ts';
export { datasetOf, testCutOf } from './lineage.ts';
export {
  downloadModel,
  isModelUri,
  loadVersion,
  resolveModel,
  uploadModel,
} from './model-artifacts.ts';
export { runRequestOf, type ServerStudyOptions, startStudy } from './server-study.ts';
