import type { DatasetProfile, DatasetView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, OWN, upload, useAction, useGet, V1 } from '../api.ts';
import { when } from '../format.ts';
import { go, href } from '../route.ts';
import { DeleteButton } from '../ui/delete-button.tsx';
import { FileDrop } from '../ui/file-drop.tsx';
import { Card, Loaded, Loading, Page, Problem } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { Profile } from './profile.tsx';
import { Upload } from './upload.tsx';

const COLUMNS: Column<DatasetView>[] = [
  {
    name: 'Name',
    value: (row) => row.name,
    cell: (row) => <a href={href(['datasets', row.hash])}>{row.name}</a>,
  },
  { name: 'Rows', value: (row) => row.rows, numeric: true },
  { name: 'Users', value: (row) => row.users, numeric: true },
  { name: 'Items', value: (row) => row.items, numeric: true },
  { name: 'Added', value: (row) => row.createdAt, cell: (row) => when(row.createdAt) },
];

export function DatasetsPage(): ReactNode {
  const query = useGet<{ datasets: DatasetView[] }>(`${V1}/datasets`);
  return (
    <Page title="Datasets">
      <Upload />
      <Card title="Stored datasets">
        <Loaded query={query}>
          {({ datasets }) => (
            <Table
              label="Datasets"
              rows={datasets}
              columns={COLUMNS}
              empty="No dataset yet. Drop a file above."
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

export function DatasetPage({ hash }: { hash: string }): ReactNode {
  const { data } = useGet<DatasetView>(`${V1}/datasets/${esc(hash)}`);
  const profile = useGet<DatasetProfile>(`${OWN}/datasets/${esc(hash)}/profile`);
  const addCatalog = useAction(async (file: File) => {
    const copy = await upload<DatasetView>(`${V1}/datasets/${esc(hash)}/catalog`, file);
    go(['datasets', copy.hash]);
  });
  const actions = (
    <>
      <a className="button" href={href(['patterns'], { dataset: hash })}>
        Mine rules
      </a>
      <a className="button" href={href(['reports'], { dataset: hash })}>
        Make a report
      </a>
      <a className="button primary" href={href(['new-study'], { dataset: hash })}>
        Tune a model
      </a>
      <DeleteButton
        loss={`Delete the dataset ${data?.name} and its stored file? Models and reports that were made from it stay.`}
        request={[`${V1}/datasets/${esc(hash)}`, {}, 'DELETE']}
        after={['datasets']}
      />
    </>
  );
  return (
    <Page
      title={data?.name ?? 'Dataset'}
      note={data && `Added ${when(data.createdAt)} · ${data.hash.slice(0, 12)}`}
      actions={data && actions}
    >
      <Loaded query={profile}>{(found) => <Profile profile={found} />}</Loaded>
      {data && (
        <FileDrop
          title="Drop a catalog, with a row for each item"
          note="This stores a copy of the dataset that has its titles and attributes, as will the models tuned on it."
          onFile={addCatalog.mutate}
        />
      )}
      {addCatalog.isPending && <Loading>Reading the catalog…</Loading>}
      <Problem error={addCatalog.error} />
      {data?.origin && (
        <Card
          title="Recipe"
          note={`Run on ${data.origin.inputs.map(({ source }) => source).join(', ')}.`}
        >
          <pre>{data.origin.recipe}</pre>
        </Card>
      )}
    </Page>
  );
}
