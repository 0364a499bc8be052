import { type AccessRole, type AuditEntry, ROLES, type TokenView } from '@tunery/contracts';
import { type Command, Option } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { moment, settings, table } from '../terminal/format.ts';

async function call<T>(context: Context, method: string, path: string, body?: object): Promise<T> {
  return (await context.client()).transport.json(method, `/api/v1/${path}`, { body });
}

async function create(
  context: Context,
  { role }: { role: AccessRole },
  name: string,
): Promise<void> {
  const made = await call<{ token: string }>(context, 'POST', 'tokens', { name, role });
  context.note(`The ${role} token "${name}". It is shown only this once.`);
  context.print(made, () => made.token);
}

async function list(context: Context): Promise<void> {
  const { tokens } = await call<{ tokens: TokenView[] }>(context, 'GET', 'tokens');
  const rows = tokens.map(({ name, role, createdAt, revokedAt }) => [
    name,
    role,
    moment(createdAt),
    revokedAt && moment(revokedAt),
  ]);
  context.print({ tokens }, () => table(['name', 'role', 'made (UTC)', 'revoked'], rows));
}

async function revoke(context: Context, _flags: object, name: string): Promise<void> {
  await call(context, 'DELETE', `tokens/${encodeURIComponent(name)}`);
  context.print({ revoked: name }, () => `Revoked the token ${name}.`);
}

async function audit(context: Context): Promise<void> {
  const { entries } = await call<{ entries: AuditEntry[] }>(context, 'GET', 'audit');
  const rows = entries.map((entry) => [
    moment(entry.at),
    entry.actor,
    entry.action,
    settings(entry.subject),
  ]);
  context.print({ entries }, () => table(['when (UTC)', 'who', 'did', 'to'], rows));
}

export function define(program: Command): void {
  const example = 'tokens create ci --role writer';
  const tokens = withExample(
    program.command('tokens').description('Manage who may use the server'),
    example,
  );
  withExample(tokens.command('create').description('Make one').argument('<name>'), example)
    .addOption(new Option('--role <role>', 'What it may do').choices(ROLES).default('reader'))
    .action(action(create));
  withExample(tokens.command('list').description('List them'), 'tokens list').action(action(list));
  withExample(
    tokens.command('revoke').description('Revoke one').argument('<name>'),
    'tokens revoke ci',
  ).action(action(revoke));
  withExample(
    tokens.command('audit').description('Show who changed the registry, hooks and tokens'),
    'tokens audit',
  ).action(action(audit));
}
