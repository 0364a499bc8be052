import type { DeliveryView, HookView } from '@tunery/contracts';
import { type ReactNode, useState } from 'react';
import { esc, MLFLOW, send, useAction, useGet, V1 } from '../api.ts';
import { when } from '../format.ts';
import {
  Badge,
  Card,
  Choice,
  Field,
  Form,
  Loaded,
  Page,
  Problem,
  type Values,
} from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import type { RegisteredModel } from './registry.ts';

export function Deliveries({ model }: { model?: string }): ReactNode {
  const query = useGet<{ deliveries: DeliveryView[] }>(
    `${V1}/deliveries${model ? `?model=${esc(model)}` : ''}`,
    2000,
  );
  const again = useAction((id: number) => send(`${V1}/deliveries/${id}/redeliver`));
  const columns: Column<DeliveryView>[] = [
    { name: 'When', cell: (row) => when(row.createdAt) },
    { name: 'Hook', value: (row) => row.hook },
    { name: 'Model', cell: ({ data }) => `${data.name}${data.version ? ` v${data.version}` : ''}` },
    { name: 'State', value: (row) => row.state, cell: (row) => <Badge text={row.state} /> },
    { name: 'Tries', value: (row) => row.tries.length, numeric: true },
    { name: 'Last try', cell: (row) => row.tries.at(-1)?.note, wrap: true },
    {
      name: 'Actions',
      cell: (row) => <button onClick={() => again.mutate(row.id)}>Redeliver</button>,
    },
  ];
  return (
    <Card title="Deliveries">
      <Problem error={again.error} />
      <Loaded query={query}>
        {({ deliveries }) => (
          <Table
            label="Deliveries"
            rows={deliveries}
            columns={columns}
            empty="No hook has fired yet."
          />
        )}
      </Loaded>
    </Card>
  );
}

export function HooksPage(): ReactNode {
  const query = useGet<{ hooks: HookView[] }>(`${V1}/hooks`);
  const registry = useGet<{ registered_models?: RegisteredModel[] }>(
    `${MLFLOW}/registered-models/search?max_results=1000`,
  ).data;
  const models = registry && (registry.registered_models ?? []).map(({ name }) => name);
  const stateOf = ({ active, model }: HookView): string => {
    if (!active) return 'paused';
    return model && models && models.length < 1000 && !models.includes(model)
      ? 'no such model'
      : 'active';
  };
  const [type, setType] = useState('export');
  const add = useAction(({ target, replace, filter, ...hook }: Values) => {
    const place =
      type === 'webhook' ? { url: target } : { to: target, replace: Boolean(replace), filter };
    return send(`${V1}/hooks`, { ...hook, action: { type, ...place } });
  });
  const change = useAction((request: Parameters<typeof send>) => send(...request));
  const columns: Column<HookView>[] = [
    { name: 'Name', value: (row) => row.name },
    {
      name: 'Action',
      cell: ({ action }) =>
        `${action.type} to ${action.type === 'webhook' ? action.url : action.to}`,
    },
    {
      name: 'For',
      cell: (row) => `${row.model ?? 'any model'}${row.alias ? `@${row.alias}` : ''}`,
    },
    { name: 'State', cell: (row) => <Badge text={stateOf(row)} /> },
    {
      name: 'Actions',
      cell: ({ name, active }) => {
        const path = `${V1}/hooks/${esc(name)}`;
        return (
          <>
            <button onClick={() => change.mutate([`${path}/run`])}>Run now</button>
            <button onClick={() => change.mutate([path, { active: !active }, 'PATCH'])}>
              {active ? 'Pause' : 'Resume'}
            </button>
            <button
              onClick={() =>
                confirm(`Delete the hook ${name} and its deliveries? What it has written stays.`) &&
                change.mutate([path, {}, 'DELETE'])
              }
            >
              Delete
            </button>
          </>
        );
      },
    },
  ];
  return (
    <Page title="Hooks" note="What happens when an alias moves.">
      <div className="card">
        <Loaded query={query}>
          {({ hooks }) => (
            <Table label="Hooks" rows={hooks} columns={columns} empty="No hook yet." />
          )}
        </Loaded>
        <Problem error={change.error} />
      </div>
      <Card title="New hook">
        <Form onSubmit={add.mutate}>
          <Field label="Name" name="name" required />
          <Choice
            label="Action"
            options={[
              ['export', 'export vectors'],
              ['batch', 'write all lists'],
              ['webhook', 'call a webhook'],
            ]}
            value={type}
            onChange={setType}
          />
          <Field
            label="Target"
            name="target"
            required
            placeholder={type === 'webhook' ? 'https://…' : 'lancedb/shop'}
          />
          <Field
            label="Model"
            name="model"
            list="models"
            required={type !== 'webhook'}
            placeholder={type === 'webhook' ? 'any' : ''}
          />
          <datalist id="models">
            {models?.map((name) => (
              <option key={name} value={name} />
            ))}
          </datalist>
          <Field label="Alias" name="alias" required={type !== 'webhook'} defaultValue="champion" />
          {type === 'webhook' && (
            <Field label="Signing secret" name="secret" type="password" autoComplete="off" />
          )}
          {type === 'batch' && <Field label="Filter" name="filter" placeholder="stock > 0" />}
          {type !== 'webhook' && (
            <Choice
              label="If it is taken"
              name="replace"
              options={[
                ['', 'refuse'],
                ['yes', 'replace it'],
              ]}
            />
          )}
          <button className="primary" disabled={add.isPending}>
            Add hook
          </button>
        </Form>
        <Problem error={add.error} />
      </Card>
      <Deliveries />
    </Page>
  );
}
