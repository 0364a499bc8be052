import { setTimeout as sleep } from 'node:timers/promises';
import { ConflictError, type Device, throwIfCancelled } from '@tunery/contracts';
import { type Command, Option } from 'commander';
import { action, type Context } from '../context.ts';
import { deviceOption, wholeNumber, withExample } from '../flags.ts';
import { StackHost } from '../stack/host.ts';
import { joinStack } from '../stack/join.ts';

interface Flags {
  port: number;
  host: string;
  workers: number;
  threads?: number;
  device: Device;
  only?: 'serving';
}

/** A stack that other commands started for themselves ends with them, so it is waited for. */
async function takeHome(
  context: Context,
  { port, host, workers, threads, device }: Flags,
): Promise<StackHost> {
  const { home, call } = context;
  for (let tries = 0; ; tries++) {
    const stack = await StackHost.start({ home, port, host, workers, threads, device });
    if (stack) return stack;
    if (tries === 0) {
      const other = await joinStack(home, 0);
      await other.leave();
      if (other.lasting)
        throw new ConflictError(`The home ${home} is already served at ${other.url}.`);
      context.note('Waiting for the other commands in this home to end.');
    }
    await sleep(200);
    throwIfCancelled(call.signal);
  }
}

/** It has no workers and takes no lock, so it may share a home with a full server. */
async function serveReplica(context: Context, { port, host, device, only }: Flags): Promise<void> {
  const { home } = context;
  const { url, close } = await (
    await import('@tunery/server')
  ).startServer({ home, port, host, device, only });
  context.print({ url, home }, () => `Tunery serves models at ${url}`);
  await context.interrupted().finally(close);
}

async function serve(context: Context, flags: Flags): Promise<void> {
  if (flags.only) return serveReplica(context, flags);
  // Local workers that cannot start would only be started again.
  if (flags.device === 'gpu' && flags.workers > 0)
    await (await import('@tunery/algorithms')).findGpu(context.call);
  const stack = await takeHome(context, flags);
  try {
    const { url } = await stack.ready;
    context.print({ url, home: context.home }, () => [
      `Tunery is at ${url}`,
      `For MLflow clients: export MLFLOW_TRACKING_URI=${url}`,
    ]);
    await context.interrupted();
  } finally {
    await stack.close();
    context.exitSoon();
  }
}

export function define(program: Command): void {
  const command = program
    .command('serve')
    .description('Run the server and local workers')
    .option('--port <n>', 'Port to listen on; 0 takes any', wholeNumber(0, 65_535), 5000)
    .option('--host <address>', 'Address to listen on', '127.0.0.1')
    .option('--workers <n>', 'Local worker processes', wholeNumber(0, 256), 1)
    .addOption(
      new Option('--only <part>', 'Run a replica that does nothing else').choices(['serving']),
    )
    .addOption(deviceOption().default('auto'))
    .option('--threads <n>', 'Threads for each worker (default: all cores)', wholeNumber(1, 1024));
  withExample(command, 'serve --port 5000 --workers 2').action(action(serve));
}
