import type { ConnectionView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, send, useAction, useGet, V1 } from './api.ts';
import { DeleteButton } from './ui/delete-button.tsx';
import { Card, Field, Form, Loaded, Page, Problem, type Values } from './ui/parts.tsx';
import { type Column, Table } from './ui/table.tsx';

const COLUMNS: Column<ConnectionView>[] = [
  { name: 'Name', value: (row) => row.name },
  { name: 'Leads to', value: (row) => row.url, wrap: true },
  { name: 'Defined', value: (row) => row.origin },
  {
    name: 'Actions',
    cell: ({ name, origin }) =>
      origin === 'stored' && (
        <DeleteButton
          loss={`Delete the connection ${name}? Hooks and schedules that use it will fail. What it leads to stays.`}
          request={[`${V1}/connections/${esc(name)}`, {}, 'DELETE']}
        />
      ),
  },
];

export function ConnectionsPage(): ReactNode {
  const query = useGet<{ connections: ConnectionView[] }>(`${V1}/connections`);
  const add = useAction((values: Values) => send(`${V1}/connections`, values));
  return (
    <Page
      title="Connections"
      note="The folders, databases and stores that hooks and schedules may use."
    >
      <div className="card">
        <Loaded query={query}>
          {({ connections }) => <Table label="Connections" rows={connections} columns={COLUMNS} />}
        </Loaded>
      </div>
      <Card
        title="New connection"
        note="Credentials in the URL are stored encrypted, and never shown. A name that exists is replaced."
      >
        <Form onSubmit={add.mutate}>
          <Field label="Name" name="name" required />
          <Field
            label="URL"
            name="url"
            required
            autoComplete="off"
            placeholder="qdrant://host:6333"
          />
          <button className="primary" disabled={add.isPending}>
            Add connection
          </button>
        </Form>
        <Problem error={add.error} />
      </Card>
    </Page>
  );
}
