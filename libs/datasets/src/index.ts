export { Dataset, loadDataset } from './dataset.ts';
export { fileError, writeWhole } from './files.ts';
export { type ItemVectors, withItemEmbeddings, withItemText } from './item-info.ts';
export { nativeCall, nativeSync } from './native-call.ts';
export {
  flagOf,
  type Format,
  parseOptions,
  type ReadOptions,
  readOptionsSchema,
  type Role,
} from './options.ts';
export { datasetFromRows, readDataset } from './read-dataset.ts';
export { describeReading, type ReadReport } from './report.ts';
export { generateShop, type Shop, type ShopOptions } from './shop.ts';
export type { DataSource } from './sources/index.ts';
export { readConfig, readText } from './typed-files.ts';
