export {
  checkTarget,
  describeStandIn,
  exportModel,
  takesVectors,
  type ExportOptions,
  type ExportResult,
} from './export-model.ts';
export {
  folderGraph,
  type FolderOptions,
  isGraphSlow,
  MODEL_FILE,
  modelFolder,
  ONNX_FILE,
} from './model-folder.ts';
export { writeNeighbours } from './neighbours.ts';
export { recommendationColumns, writeRecommendations } from './recommendations.ts';
export { queryLanceDb } from './lancedb-query.ts';
