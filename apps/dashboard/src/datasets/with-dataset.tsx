import type { DatasetView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { useGet, V1 } from '../api.ts';
import { show } from '../format.ts';
import { useParam } from '../route.ts';
import { Choice, Empty, Loaded } from '../ui/parts.tsx';

/** Gives a form the dataset that the URL names, or else the newest, and a picker for it. */
export function WithDataset({
  children,
}: {
  children: (dataset: DatasetView, picker: ReactNode) => ReactNode;
}): ReactNode {
  const query = useGet<{ datasets: DatasetView[] }>(`${V1}/datasets`);
  const [hash, setHash] = useParam('dataset');
  return (
    <Loaded query={query}>
      {({ datasets }) => {
        const dataset = datasets.find((one) => one.hash === hash) ?? datasets[0];
        if (!dataset)
          return (
            <Empty>
              First <a href="#/datasets">add a dataset</a>.
            </Empty>
          );
        const options = new Map(
          datasets.map((one) => [one.hash, `${one.name} (${show(one.rows)} rows)`]),
        );
        return children(
          dataset,
          <Choice label="Dataset" options={[...options]} value={dataset.hash} onChange={setHash} />,
        );
      }}
    </Loaded>
  );
}
