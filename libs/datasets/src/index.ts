export { Dataset, loadDataset } from './dataset.ts';
export { type ItemVectors, withItemEmbeddings, withItemText } from './item-info.ts';
export { AVAILABLE } from './catalog/attribute.ts';
export { Catalog } from './catalog/catalog.ts';
export { Filters } from './catalog/filter.ts';
export { parseFilter } from './catalog/parse-filter.ts';
export {
  catalogFor,
  catalogOfBytes,
  catalogOfRows,
  type CatalogOptions,
  checkMatch,
  readCatalog,
  withCatalog,
} from './catalog/read-catalog.ts';
export { fileError, storedKind, writeWhole } from './files.ts';
export { joinEvents, type LaterEvent, lastTimeOf } from './join-events.ts';
export { meaningOf } from './columns/kinds.ts';
export { joinParquet } from './join-parquet.ts';
export { nativeCall, nativeSync } from './native-call.ts';
export {
  flagOf,
  type Format,
  parseOptions,
  type ReadOptions,
  readOptionsSchema,
  type Role,
} from './options.ts';
export { isPostgresUrl, withoutSecrets } from './postgres.ts';
export {
  checkUnread,
  datasetFromRows,
  readDataset,
  readLabels,
  readTable,
} from './read-dataset.ts';
export { counted, describeReading, type ReadReport, summarizeReading } from './report.ts';
export { type DatasetKind, generateDataset, GENERATORS } from './generators/index.ts';
export { generateShop } from './generators/shop.ts';
export { listFiles } from './sources/find.ts';
export { s3Client } from './sources/s3-client.ts';
export type { DataSource } from './sources/index.ts';
export {
  type ColumnType,
  csvCell,
  isForeignTable,
  type TableData,
  tableKind,
  writeTable,
} from './write-table.ts';
export { readConfig, readText } from './typed-files.ts';
export { nameRank, plainName } from './columns/names.ts';
export { FALSE_WORDS, NULL_WORDS } from './columns/cells.ts';
export { columnsIn } from './columns/where.ts';
export { causeOf } from './errors.ts';
export { ResultTable } from './result-table.ts';
export { identifier, literal, pathList, Session } from './session.ts';
export { columnSql, whereFlag } from './advice.ts';
export { isProfit } from './columns/amounts.ts';
export { chunksOf, openStored } from './stored-bytes.ts';
