export { checkTarget, exportModel, type ExportOptions, type ExportResult } from './export-model.ts';
export { MODEL_FILE, modelFolder } from './model-folder.ts';
export { writeRecommendations } from './recommendations.ts';
