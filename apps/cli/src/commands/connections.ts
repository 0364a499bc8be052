import { text } from 'node:stream/consumers';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { table } from '../terminal/format.ts';

async function add(context: Context, _flags: object, name: string, given: string): Promise<void> {
  const url = given === '-' ? (await text(process.stdin)).trim() : given;
  const connection = await (await context.client()).deployments.putConnection(name, url);
  context.print(connection, () => `${name} is now ${connection.url}`);
}

async function list(context: Context): Promise<void> {
  const connections = await (await context.client()).deployments.listConnections();
  context.print({ connections }, () =>
    table(
      ['name', 'origin', 'url'],
      connections.map(({ name, origin, url }) => [name, origin, url]),
    ),
  );
}

async function remove(context: Context, _flags: object, name: string): Promise<void> {
  await (await context.client()).deployments.deleteConnection(name);
  context.print({ deleted: name }, () => `Deleted the connection ${name}.`);
}

export function define(program: Command): void {
  const example = 'connections add search qdrant://localhost:6333';
  const connections = withExample(
    program
      .command('connections')
      .description('Name the stores and folders that hooks and schedules may use'),
    example,
  );
  withExample(
    connections.command('add').description('Add one, or change its URL'),
    example,
    'connections add drops file:///data/orders',
  )
    .argument('<name>')
    .argument(
      '<url>',
      'Give - to read it from stdin, which keeps a password out of the shell history',
    )
    .action(action(add));
  withExample(
    connections.command('list').description('List them, without their credentials'),
    'connections list',
  ).action(action(list));
  withExample(
    connections.command('delete').description('Delete one').argument('<name>'),
    'connections delete search',
  ).action(action(remove));
}
