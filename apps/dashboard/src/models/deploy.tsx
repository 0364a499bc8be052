import type { AliasMove, JobView, Verdict } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, resultOf, send, useAction, useGet, V1 } from '../api.ts';
import { when } from '../format.ts';
import { Badge, Card, Choice, Field, Form, Loaded, Problem, type Values } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { type RegisteredModel, type Version, versionOptions } from './registry.ts';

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

export function Deploy({
  model,
  versions,
}: {
  model: RegisteredModel;
  versions: Version[];
}): ReactNode {
  const path = `${V1}/models/${esc(model.name)}`;
  const { aliases = [] } = model;
  const promote = useAction(async ({ allowShrink, ...values }: Values) =>
    resultOf<Verdict>(
      await send<JobView>(`${path}/promote`, { ...values, allowShrink: Boolean(allowShrink) }),
    ),
  );
  const rollback = useAction((alias: string) => send(`${path}/rollback`, { alias }));
  return (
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
        <Choice
          key={versions.length}
          label="Version"
          name="version"
          options={versionOptions(versions)}
        />
        <Field label="Alias" name="alias" required defaultValue={aliases[0]?.alias ?? 'champion'} />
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
  );
}

export function AliasHistory({ name }: { name: string }): ReactNode {
  const history = useGet<{ moves: AliasMove[] }>(`${V1}/models/${esc(name)}/history`, 2000);
  return (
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
  );
}
