import { type Device, InputError } from '@tunery/contracts';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { deviceOption, duration, wholeNumber, withExample } from '../flags.ts';
import { joinRunningStack } from '../stack/join.ts';

interface Flags {
  device: Device;
  concurrency: number;
  threads?: number;
  memory?: number;
  drain?: number;
}

async function locate(
  context: Context,
): Promise<{ server: string; token?: string; queue: string | object }> {
  const { serverUrl: server, home } = context;
  if (!server)
    return context.stack().then(({ url, token, queue }) => ({ server: url, token, queue }));
  const queue = process.env.TUNERY_QUEUE_URL || process.env.TUNERY_DATABASE_URL;
  if (queue) return { server, queue };
  const local = await joinRunningStack(home);
  await local?.leave();
  if (local && URL.canParse(server) && new URL(local.url).port === new URL(server).port)
    return { server, queue: local.queue };
  throw new InputError(
    `Set TUNERY_QUEUE_URL to the queue of ${server}, or give its --home if it runs on this machine.`,
  );
}

async function work(context: Context, flags: Flags): Promise<void> {
  const { concurrency, threads, device, memory: memoryGb, drain } = flags;
  const [{ keepHeapSmall, startWorker }, place] = await Promise.all([
    import('@tunery/worker'),
    locate(context),
  ]);
  keepHeapSmall();
  const worker = await startWorker({ ...place, concurrency, threads, device, memoryGb });
  const { origin } = new URL(place.server);
  context.print(
    { server: origin, concurrency },
    () => `Working for ${origin}. Ctrl-C ${drain ? 'finishes' : 'hands back'} what is in progress.`,
  );
  await context.interrupted();
  await worker.close(drain);
  context.exitSoon();
}

export function define(program: Command): void {
  const command = program
    .command('worker')
    .description("Take trials and jobs from a server's queue")
    .addOption(deviceOption().default('auto'))
    .option('--concurrency <n>', 'Jobs at once', wholeNumber(1, 1024), 1)
    .option('--threads <n>', 'Threads for each job (default: all cores)', wholeNumber(1, 1024))
    .option(
      '--memory <gb>',
      "GB to offer, for all jobs together (default: the machine's)",
      wholeNumber(1, 100_000),
    )
    .option('--drain <time>', 'When stopped, give work in progress this long to end', duration);
  withExample(command, 'worker --server http://127.0.0.1:5000 --concurrency 2').action(
    action(work),
  );
}
