import { type DatasetOrigin, datasetOriginSchema, type DatasetView } from '@tunery/contracts';
import type { Dataset } from '@tunery/datasets';

/** What the tables hold of a dataset, apart from its file. */
export type DatasetFacts = Pick<DatasetView, 'hash' | 'rows' | 'users' | 'items' | 'report'> & {
  origin?: DatasetOrigin;
};

export async function factsOf(dataset: Dataset): Promise<DatasetFacts> {
  const { rows, users, items } = dataset;
  const { origin, ...report } = dataset.report;
  return {
    hash: await dataset.hash(),
    rows,
    users,
    items,
    report,
    origin: datasetOriginSchema.safeParse(origin).data,
  };
}
