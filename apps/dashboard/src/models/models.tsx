import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { esc, get, MLFLOW, send, useAction, useGet } from '../api.ts';
import { when } from '../format.ts';
import { go, href } from '../route.ts';
import { Badge, Empty, Loaded, Page, Problem, Tabs } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { CatalogTab } from './catalog.tsx';
import { ItemMapView } from './item-map.tsx';
import { Overview } from './overview.tsx';
import { Playground } from './playground.tsx';
import type { RegisteredModel, Version } from './registry.ts';

const COLUMNS: Column<RegisteredModel>[] = [
  {
    name: 'Name',
    value: (row) => row.name,
    cell: (row) => <a href={href(['models', row.name])}>{row.name}</a>,
  },
  {
    name: 'Latest version',
    value: (row) =>
      row.latest_versions?.map(({ version }) => Number(version)).sort((a, b) => b - a)[0],
  },
  {
    name: 'Aliases',
    cell: (row) =>
      row.aliases?.map(({ alias, version }) => (
        <Badge key={alias} text={`@${alias}: v${version}`} />
      )),
  },
  {
    name: 'Updated',
    value: (row) => row.last_updated_timestamp,
    cell: (row) => when(row.last_updated_timestamp),
  },
];

export function ModelsPage(): ReactNode {
  const query = useGet<{ registered_models?: RegisteredModel[] }>(
    `${MLFLOW}/registered-models/search?max_results=1000`,
  );
  const empty = (
    <>
      No model yet. <a href="#/new-study">A study</a> registers its winner here.
    </>
  );
  return (
    <Page title="Models">
      <div className="card">
        <Loaded query={query}>
          {({ registered_models: rows = [] }) => (
            <Table label="Models" rows={rows} columns={COLUMNS} empty={empty} />
          )}
        </Loaded>
      </div>
    </Page>
  );
}

async function loadModel(name: string): Promise<{ model: RegisteredModel; versions: Version[] }> {
  const filter = name.includes("'") ? `name = "${name}"` : `name = '${name}'`;
  const [{ registered_model: model }, { model_versions: versions = [] }] = await Promise.all([
    get<{ registered_model: RegisteredModel }>(`${MLFLOW}/registered-models/get?name=${esc(name)}`),
    get<{ model_versions?: Version[] }>(`${MLFLOW}/model-versions/search?filter=${esc(filter)}`),
  ]);
  return { model, versions: versions.sort((a, b) => Number(b.version) - Number(a.version)) };
}

export function ModelPage({ name }: { name: string }): ReactNode {
  const query = useQuery({
    queryKey: ['model', name],
    queryFn: () => loadModel(name),
    refetchInterval: 2000,
  });
  const remove = useAction(async () => {
    await send(`${MLFLOW}/registered-models/delete`, { name }, 'DELETE');
    go(['models']);
  });
  const loss = `Delete ${name} with all its versions, aliases, live catalog, events and rollouts? Requests to it will fail. Its studies, runs and datasets stay.`;
  const actions = <button onClick={() => confirm(loss) && remove.mutate()}>Delete model</button>;
  return (
    <Page title={name} note="Registered model" actions={actions}>
      <Problem error={remove.error} />
      <Loaded query={query}>
        {({ model, versions }) =>
          versions.length === 0 ? (
            <Empty>This model has no version.</Empty>
          ) : (
            <Tabs
              views={{
                Overview: () => <Overview model={model} versions={versions} />,
                Playground: () => <Playground name={name} versions={versions} />,
                Catalog: () => <CatalogTab name={name} />,
                'Item map': () => <ItemMapView name={name} versions={versions} />,
              }}
            />
          )
        }
      </Loaded>
    </Page>
  );
}
