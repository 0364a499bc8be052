import type { DatasetView, ModelActivity } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { MLFLOW, send, useAction, useGet, V1 } from '../api.ts';
import { show, when } from '../format.ts';
import { href } from '../route.ts';
import { Badge, Card, Problem } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { ownTag, type RegisteredModel, type Version } from './registry.ts';

function originOf(row: Version): ReactNode {
  const [study, refreshes] = [ownTag(row, 'study'), ownTag(row, 'refreshes')];
  if (study && !refreshes)
    return (
      <a href={href(['studies', study])} title={study}>
        study
      </a>
    );
  const text = refreshes ? `refresh of v${refreshes}` : 'run';
  return row.run_id ? <a href={href(['runs', row.run_id])}>{text}</a> : '–';
}

function scoreOf(row: Version): string {
  const [score, metric] = [ownTag(row, 'score'), ownTag(row, 'metric')];
  return score ? `${Number(score).toFixed(4)} ${metric}` : '–';
}

export function Versions({
  model: { name, aliases = [] },
  versions,
  traffic,
}: {
  model: RegisteredModel;
  versions: Version[];
  traffic: ModelActivity['traffic'];
}): ReactNode {
  const { datasets = [] } = useGet<{ datasets: DatasetView[] }>(`${V1}/datasets`).data ?? {};
  const remove = useAction((version: string) =>
    send(`${MLFLOW}/model-versions/delete`, { name, version }, 'DELETE'),
  );
  const aliasesOf = ({ version }: Version): string[] =>
    aliases.filter((held) => held.version === version).map(({ alias }) => `@${alias}`);
  const askToRemove = (row: Version): void => {
    const held = aliasesOf(row).join(' and ');
    const loss = held
      ? `${held} will go with it, and requests there will fail.`
      : 'It holds no alias.';
    if (confirm(`Delete version ${row.version} of ${name}? ${loss} Its run and data stay.`))
      remove.mutate(row.version);
  };
  const columns: Column<Version>[] = [
    {
      name: 'Version',
      cell: (row) => (
        <>
          v{row.version}{' '}
          {aliasesOf(row).map((alias) => (
            <Badge key={alias} text={alias} />
          ))}
        </>
      ),
    },
    { name: 'Algorithm', value: (row) => ownTag(row, 'algorithm') },
    { name: 'Goal', value: (row) => ownTag(row, 'goal') },
    { name: 'Test score', cell: scoreOf },
    {
      name: 'Data',
      cell: (row) => {
        const data = datasets.find(({ hash }) => hash === ownTag(row, 'dataset'));
        if (!data) return '–';
        return <a href={href(['datasets', data.hash])}>{`${show(data.rows)} rows`}</a>;
      },
    },
    { name: 'From', cell: originOf },
    { name: 'Requests', value: (row) => traffic[row.version]?.requests, numeric: true },
    {
      name: 'Mean time',
      cell: ({ version }) => {
        const { seconds = 0, requests = 0 } = traffic[version] ?? {};
        return requests > 0 ? `${((1000 * seconds) / requests).toFixed(1)} ms` : '–';
      },
      numeric: true,
    },
    { name: 'Created', cell: (row) => when(row.creation_timestamp) },
    {
      name: 'Actions',
      cell: (row) => (
        <button aria-label={`Delete version ${row.version}`} onClick={() => askToRemove(row)}>
          Delete
        </button>
      ),
    },
  ];
  return (
    <Card
      title="Versions"
      note="Each score is from its own study's test data. The gate below compares two versions on the same data."
    >
      <Table label="Versions" rows={versions} columns={columns} />
      <Problem error={remove.error} />
    </Card>
  );
}
