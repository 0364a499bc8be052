export { getAlgorithm, listAlgorithms } from './catalogue/index.ts';
export type { Capability, Descriptor, Estimate, Kind, Need, Shape } from './descriptor.ts';
export { fit, loadModel, Model } from './model.ts';
export { describeParams, type ParamDescription, parseParams, validValues } from './params.ts';
export type { Reason, Recommendations, ScoredItem, Tensor, Vectors } from './queries.ts';
export { checkNeeds, checkSeed, prepare, type Setting, shapeOf, suits } from './setting.ts';
export { encodeItems, encodeTexts } from './vectors/sentence-encoder.ts';
export { pca, type PcaOptions, type PcaResult } from './vectors/pca.ts';
export { type IndexOptions, VectorIndex } from './vectors/vector-index.ts';
