export { rankerSettings } from './catalogue/composite.ts';
export { getAlgorithm, listAlgorithms, usualScoring } from './catalogue/index.ts';
export type { Capability, Descriptor, Estimate, Kind, Need, Scoring, Shape } from './descriptor.ts';
export { findGpu } from './device.ts';
export { indexNote } from './index-note.ts';
export { type AlgorithmInfo, describeAlgorithm, describeAlgorithms } from './listing.ts';
export * from './mining/index.ts';
export { fit, loadModel, Model, type Provenance } from './model.ts';
export { describeParams, type ParamDescription, parseParams } from './params.ts';
export { plainLists } from './plain-lists.ts';
export type {
  CatalogOptions,
  NewEvent,
  IndexFigures,
  Reason,
  Recommendations,
  ScoredItem,
  Tensor,
  Vectors,
} from './queries.ts';
export {
  checkNeeds,
  checkSeed,
  machineMemory,
  prepare,
  type Setting,
  shapeOf,
  suits,
} from './setting.ts';
export { TIME_PARAMS, timeSearch } from './timing.ts';
export { encodeItems } from './vectors/sentence-encoder.ts';
export { loadOnnxRuntime, type OnnxRuntime, openOnnxSession } from './vectors/onnx-runtime.ts';
export { pca, type PcaOptions, type PcaResult } from './vectors/pca.ts';
export { type IndexOptions, VectorIndex } from './vectors/vector-index.ts';
export { readingToMine } from './mining/reading.ts';
export { settingAt } from './catalogue/starting-points.ts';
