import { statfs } from 'node:fs/promises';
import { type FileCheck, type FleetView, messageOf, TuneryError, VERSION } from '@tunery/contracts';
import type { Command } from 'commander';
import { action, type Context } from '../context.ts';
import { withExample } from '../flags.ts';
import { counted, table } from '../terminal/format.ts';

/** Each gives what it found, or throws why it failed. */
const CHECKS: Record<string, (context: Context) => Promise<string>> = {
  async training() {
    const [{ generateShop }, { crossValidate }] = await Promise.all([
      import('@tunery/datasets'),
      import('@tunery/evaluation'),
    ]);
    const { metrics } = await crossValidate(await generateShop({ seed: 0 }).dataset(), {
      algorithm: 'ease',
    });
    if (!(metrics['ndcg@10']! > 0.2))
      throw new Error(`A model of known quality scored ${metrics['ndcg@10']}.`);
    return 'The reader and the native core work.';
  },
  async server(context) {
    const client = await context.client();
    await client.transport.json('GET', '/ready');
    return `${client.url} reaches its database and artifacts.`;
  },
  async workers(context) {
    const { workers, queue, queues } = await (
      await context.client()
    ).transport.json<FleetView>('GET', '/api/v1/workers');
    const waiting = queue.waitingTrials + queue.waitingJobs;
    const lasting = Boolean(context.serverUrl) || (await context.stack()).lasting;
    if (lasting && waiting > 0 && workers.length === 0)
      throw new Error(`${waiting} waiting, and no worker. Start one with \`tunery worker\`.`);
    const stuck = queues.find((one) => lasting && one.waiting > 0 && one.workers === 0);
    if (stuck)
      throw new Error(
        `${stuck.waiting} waiting in the queue ${stuck.name}, and no worker fits it.`,
      );
    const other = workers.find(({ version }) => version !== VERSION);
    if (other) throw new Error(`${other.name} runs ${other.version}, and this is ${VERSION}.`);
    return `${counted(workers.length, 'worker')}, ${waiting} waiting.`;
  },
  async files(context) {
    const { checked, damaged } = await (
      await context.patientTransport()
    ).json<FileCheck>('GET', '/api/v1/file-check');
    if (damaged.length > 0) throw new Error(`Damaged or missing: ${damaged.join(', ')}`);
    return `${counted(checked, 'file')} of versions and datasets as recorded.`;
  },
  async disk({ home, serverUrl }) {
    const { bavail, bsize } = await statfs(serverUrl ? '.' : home);
    const free = `${((bavail * bsize) / 1e9).toFixed(1)} GB free.`;
    if (bavail * bsize < 1e9) throw new Error(`${free} \`tunery gc\` purges what was deleted.`);
    return free;
  },
};

async function doctor(context: Context): Promise<void> {
  const checks: { name: string; ok: boolean; note: string }[] = [];
  for (const [name, check] of Object.entries(CHECKS)) {
    const outcome = await check(context).then(
      (note) => ({ ok: true, note }),
      (error: unknown) => ({ ok: false, note: messageOf(error) }),
    );
    checks.push({ name, ...outcome });
  }
  context.print({ checks }, () =>
    table(
      ['check', 'result', ''],
      checks.map(({ name, ok, note }) => [name, ok ? 'ok' : 'FAILED', note]),
    ),
  );
  const failed = checks.filter(({ ok }) => !ok);
  if (failed.length > 0)
    throw new TuneryError('INTERNAL', `${counted(failed.length, 'check')} failed.`);
}

export function define(program: Command): void {
  withExample(
    program.command('doctor').description('Check this installation, and its server'),
    'doctor',
  ).action(action(doctor));
}
