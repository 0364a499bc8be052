export { MODEL_FILE, modelFolder } from './model-folder.ts';
export { exportModel, type ExportOptions, type ExportResult } from './vectors/export-vectors.ts';
