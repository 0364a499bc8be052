import type { AliasMove, JobView, Verdict } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, resultOf, send, useAction, useGet, V1 } from '../api.ts';
import { when } from '../format.ts';
import { href } from '../route.ts';
import { Badge, Card, Choice, Field, Form, Loaded, Problem, type Values } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { ownTag, type RegisteredModel, type Version, versionOptions } from './registry.ts';

const MOVES: Column<AliasMove>[] = [
  { name: 'When', cell: (move) => when(move.at) },
  { name: 'Alias', cell: (move) => move.alias },
  { name: 'Action', cell: (move) => <Badge text={move.cause} /> },
  {
    name: 'Version',
    cell: ({ previous, version }) =>
      `${previous ? `v${previous} → ` : ''}${version ? `v${version}` : 'none'}`,
  },
  { name: 'Reason', cell: (move) => move.verdict?.reason, wrap: true },
];

const link = (section: string, id: string | undefined, text = id): ReactNode =>
  id ? <a href={href([section, id])}>{text}</a> : '–';

export function Versions({
  model,
  versions,
}: {
  model: RegisteredModel;
  versions: Version[];
}): ReactNode {
  const path = `${V1}/models/${esc(model.name)}`;
  const { aliases = [] } = model;
  const history = useGet<{ moves: AliasMove[] }>(`${path}/history`);
  const promote = useAction(async ({ allowShrink, ...values }: Values) =>
    resultOf<Verdict>(
      await send<JobView>(`${path}/promote`, { ...values, allowShrink: Boolean(allowShrink) }),
    ),
  );
  const rollback = useAction((alias: string) => send(`${path}/rollback`, { alias }));
  const columns: Column<Version>[] = [
    { name: 'Version', cell: (row) => `v${row.version}` },
    {
      name: 'Aliases',
      cell: (row) =>
        aliases
          .filter(({ version }) => version === row.version)
          .map(({ alias }) => <Badge key={alias} text={`@${alias}`} />),
    },
    { name: 'Algorithm', value: (row) => ownTag(row, 'algorithm') },
    { name: 'Goal', value: (row) => ownTag(row, 'goal') },
    {
      name: 'Dataset',
      cell: (row) => link('datasets', ownTag(row, 'dataset'), ownTag(row, 'dataset')?.slice(0, 8)),
    },
    { name: 'Study', cell: (row) => link('studies', ownTag(row, 'study')) },
    { name: 'Trial', value: (row) => ownTag(row, 'trial') },
    { name: 'Run', cell: (row) => link('runs', row.run_id, row.run_id?.slice(0, 8)) },
    { name: 'Created', cell: (row) => when(row.creation_timestamp) },
  ];
  return (
    <>
      <div className="card">
        <Table label="Versions" rows={versions} columns={columns} />
      </div>
      <Card
        title="Deploy"
        note="The alias moves only if the version is no worse than the one that holds it."
      >
        <Form
          onSubmit={(values) => {
            rollback.reset();
            promote.mutate(values);
          }}
        >
          <Choice label="Version" name="version" options={versionOptions(versions)} />
          <Field
            label="Alias"
            name="alias"
            required
            defaultValue={aliases[0]?.alias ?? 'champion'}
          />
          <label className="check">
            <input type="checkbox" name="allowShrink" />
            Allow far fewer users or items
          </label>
          <button className="primary" disabled={promote.isPending}>
            {promote.isPending ? 'Comparing…' : 'Promote'}
          </button>
          {aliases.map(({ alias }) => (
            <button
              key={alias}
              type="button"
              disabled={rollback.isPending}
              onClick={() => {
                promote.reset();
                rollback.mutate(alias);
              }}
            >
              Roll back @{alias}
            </button>
          ))}
        </Form>
        <Problem error={promote.error ?? rollback.error} />
        {promote.data && (
          <p className="notice" role="status">
            <strong>{promote.data.promoted ? 'Promoted.' : 'Refused.'}</strong>{' '}
            {[promote.data.reason, ...(promote.data.warnings ?? [])].join(' ')}
          </p>
        )}
        {aliases.map(({ alias }) => (
          <pre key={alias}>
            POST {location.origin}
            {path}@{alias}/recommend {'{"user": "42"}'}
          </pre>
        ))}
      </Card>
      <Card title="Alias history">
        <Loaded query={history}>
          {({ moves }) => (
            <Table
              label="Alias history"
              rows={moves}
              columns={MOVES}
              empty="No alias has been set."
            />
          )}
        </Loaded>
      </Card>
    </>
  );
}
