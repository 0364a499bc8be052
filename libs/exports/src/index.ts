export { checkTarget, exportModel, type ExportOptions, type ExportResult } from './export-model.ts';
export { MODEL_FILE, modelFolder } from './model-folder.ts';
export { writeNeighbours } from './neighbours.ts';
export { RECOMMENDATION_COLUMNS, writeRecommendations } from './recommendations.ts';
