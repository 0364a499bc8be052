import { useQuery } from '@tanstack/react-query';
import type { CatalogView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, get, OWN, upload, useAction, V1 } from '../api.ts';
import { show } from '../format.ts';
import { DeleteButton } from '../ui/delete-button.tsx';
import { FileDrop } from '../ui/file-drop.tsx';
import { Card, Empty, Loaded, Loading, Problem } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';

type Attribute = CatalogView['attributes'][number];

export function useCatalog(name: string): ReturnType<typeof useQuery<CatalogView | null>> {
  const path = `${OWN}/models/${esc(name)}/catalog`;
  return useQuery({
    queryKey: [path],
    queryFn: async () => (await get<{ catalog: CatalogView | null }>(path)).catalog,
  });
}

function Attributes({ catalog }: { catalog: CatalogView }): ReactNode {
  const columns: Column<Attribute>[] = [
    { name: 'Attribute', value: (row) => row.name },
    { name: 'Holds', value: (row) => (row.name === catalog.title ? 'title' : row.type) },
  ];
  return (
    <>
      <p>
        {catalog.origin === 'live'
          ? `Every version answers by this catalog of ${show(catalog.items)} items.`
          : `The latest version was trained with this catalog of ${show(catalog.items)} items.`}
      </p>
      <Table label="Attributes" rows={catalog.attributes} columns={columns} empty="Only IDs." />
    </>
  );
}

export function CatalogTab({ name }: { name: string }): ReactNode {
  const query = useCatalog(name);
  const path = `${V1}/models/${esc(name)}/catalog`;
  const replace = useAction((file: File) => upload<CatalogView>(path, file, 'PUT'));
  const actions = query.data?.origin === 'live' && (
    <DeleteButton
      loss={`Delete the live catalog of ${name}, with all its patches? Each version goes back to the one that it was trained with.`}
      request={[path, {}, 'DELETE']}
    >
      Delete catalog
    </DeleteButton>
  );
  return (
    <>
      <Card title="Catalog" actions={actions}>
        <Loaded query={query}>
          {(catalog) =>
            catalog ? (
              <Attributes catalog={catalog} />
            ) : (
              <Empty>No catalog yet. One gives titles, filters and new items.</Empty>
            )
          }
        </Loaded>
      </Card>
      <FileDrop
        title="Drop a table with a row for each item"
        note="It replaces the catalog of every version at once."
        onFile={replace.mutate}
      />
      {replace.isPending && <Loading>Reading the file…</Loading>}
      <Problem error={replace.error} />
      {replace.data?.notes?.map((note) => (
        <p key={note} className="notice">
          {note}
        </p>
      ))}
    </>
  );
}
